//! A stage imports only the stages before it.

use std::path::{Path, PathBuf};

const STAGES: [&str; 21] = [
    "bounds", "error", "simd", "lu", "formats", "input", "model", "elements", "scenario", "sample", "dispatch", "grid",
    "checks", "results", "stats", "frames", "report", "campaign", "study", "api", "cli",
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

#[test]
fn the_model_and_the_solvers_name_no_kind_of_element() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let stages = ["sample", "dispatch", "grid", "checks"].into_iter().flat_map(|stage| sources(&root.join(stage)));
    for path in stages {
        let text = std::fs::read_to_string(&path).unwrap();
        assert!(!text.contains("elements::") && !text.contains(".elements."), "{} reads the elements", path.display());
    }
}

#[test]
fn no_files_of_one_folder_import_each_other_in_a_circle() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let siblings = |path: &PathBuf| -> Vec<PathBuf> {
        let text = std::fs::read_to_string(path).unwrap();
        let names = text.split("use super::").skip(1).flat_map(|rest| {
            let used = rest.split(';').next().unwrap();
            let listed = used.strip_prefix('{').map_or(vec![used], |list| list.split(',').collect());
            listed.into_iter().map(|name| name.trim().split([':', '}']).next().unwrap())
        });
        names
            .map(|name| path.with_file_name(format!("{name}.rs")))
            .filter(|other| other != path && other.exists())
            .collect()
    };
    let mut left: Vec<(PathBuf, Vec<PathBuf>)> =
        sources(&root).into_iter().map(|path| (path.clone(), siblings(&path))).collect();
    // A file that imports none of those that are left is in no circle.
    while let Some(free) = left.iter().position(|(_, used)| left.iter().all(|(other, _)| !used.contains(other))) {
        left.swap_remove(free);
    }
    assert!(
        left.is_empty(),
        "a circle runs through some of {:#?}",
        left.iter().map(|(path, _)| path).collect::<Vec<_>>()
    );
}
