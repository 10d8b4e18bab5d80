//! Rebuilds the crate when a bundled scenario changes, which `include_dir!` cannot ask for by itself.

fn main() {
    println!("cargo::rerun-if-changed=scenario_defs");
}
