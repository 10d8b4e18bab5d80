//! A stage imports only the stages before it.

use std::path::{Path, PathBuf};

const STAGES: [&str; 16] = [
    "bounds", "error", "simd", "formats", "scenario", "sample", "dispatch", "grid", "checks", "stats", "frames",
    "report", "campaign", "study", "api", "cli",
];

fn sources(path: &Path) -> Vec<PathBuf> {
    let below = std::fs::read_dir(path).into_iter().flatten().flat_map(|entry| sources(&entry.unwrap().path()));
    below
        .chain(Some(path.to_owned()).filter(|path| path.extension().is_some_and(|extension| extension == "rs")))
        .collect()
}

#[test]
fn a_stage_imports_only_earlier_stages_and_only_frames_imports_polars() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let is_product = |path: &PathBuf| {
        !["lib", "main", "tests"]
            .iter()
            .any(|name| path.strip_prefix(&root).unwrap().with_extension("").iter().any(|part| part == *name))
    };
    for path in sources(&root).into_iter().filter(is_product) {
        let stage = Path::new(path.strip_prefix(&root).unwrap().iter().next().unwrap()).file_stem().unwrap();
        let place =
            STAGES.iter().position(|known| *known == stage).unwrap_or_else(|| panic!("{stage:?} is not a stage"));
        let text = std::fs::read_to_string(&path).unwrap();
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        for used in code.split("crate::").skip(1).map(|rest| rest.split(|c: char| !c.is_alphanumeric()).next().unwrap())
        {
            assert!(STAGES[..=place].contains(&used), "{} imports `{used}`", path.display());
        }
        assert!(stage == "frames" || !code.contains("polars::"), "{} imports Polars", path.display());
    }
}
