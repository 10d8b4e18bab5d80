//! The elements that a path such as `wind.*` names.

use std::collections::HashSet;

use super::System;
use super::overrides::{matches, parts_of};

/// As results name them. A case's generator also answers to its `mpc.gen_name`, and under `grid.generator` to its row.
pub fn elements_at<'a>(system: &'a System, pattern: &str) -> HashSet<&'a str> {
    let parts = parts_of(pattern);
    let (table, name, is_under_grid) = match &parts[..] {
        [grid, table, name @ ..] if grid == "grid" && table == "generator" => (table, name.join("."), true),
        [table, name @ ..] => (table, name.join("."), false),
        [] => return HashSet::new(),
    };
    let is_named = |path: &&str| {
        let Some((own_table, own_name)) = path.split_once('.') else { return false };
        let row = own_name.strip_prefix("grid#").filter(|_| own_table == "generator");
        let in_case = row
            .zip(system.grid.as_ref())
            .and_then(|(row, grid)| grid.case.generator_names.get(row.parse::<usize>().ok()? - 1));
        let is_named_in_case = in_case.is_some_and(|own| !own.is_empty() && matches(&name, own));
        // Where there are names, `1*` is for those that begin so, and not for rows 10 to 19.
        let by_row = row.filter(|_| !name.contains('*') || in_case.is_none_or(String::is_empty));
        let is_named =
            if is_under_grid { by_row.is_some_and(|row| matches(&name, row)) } else { matches(&name, own_name) };
        matches(table, own_table) && (is_named || is_named_in_case)
    };
    system.elements.iter().map(|element| element.path()).filter(is_named).collect()
}
