//! Dotted paths, and the elements that one such as `wind.*` names.

use super::grid::Grid;

/// A name in quotes may hold a dot.
pub fn parts_of(text: &str) -> Vec<String> {
    let (mut parts, mut quote) = (vec![String::new()], None);
    for character in text.trim().chars() {
        let last = parts.len() - 1;
        match (character, quote) {
            ('"' | '\'', None) if parts[last].is_empty() => quote = Some(character),
            (_, Some(open)) if character == open => quote = None,
            ('.' | '[', None) => parts.push(String::new()),
            (']', None) => {}
            _ => parts[last].push(character),
        }
    }
    parts
}

/// `*` in `pattern` stands for any run of characters.
pub fn matches(pattern: &str, name: &str) -> bool {
    let mut pieces = pattern.split('*');
    let Some(mut rest) = name.strip_prefix(pieces.next().unwrap_or_default()) else { return false };
    let Some(last) = pieces.next_back() else { return rest.is_empty() };
    pieces.all(|piece| rest.split_once(piece).map(|(_, after)| rest = after).is_some()) && rest.ends_with(last)
}

/// A path that may name several elements.
#[derive(Clone, Debug)]
pub struct ElementPattern {
    table: String,
    name: String,
    /// Whether it begins with `grid.generator`.
    is_under_grid: bool,
}

impl ElementPattern {
    pub fn parse(text: &str) -> Self {
        let parts = parts_of(text);
        let (table, name, is_under_grid) = match &parts[..] {
            [grid, table, name @ ..] if grid == "grid" && table == "generator" => (table, name.join("."), true),
            [all] if all == "*" => (all, all.clone(), false),
            _ => (&parts[0], parts[1..].join("."), false),
        };
        Self { table: table.clone(), name, is_under_grid }
    }

    /// `path` is as results name an element. A case's generator also answers to its `mpc.gen_name`, and under
    /// `grid.generator` to its row.
    pub fn names(&self, path: &str, grid: Option<&Grid>) -> bool {
        let (Some((own_table, own_name)), name) = (path.split_once('.'), &self.name) else { return false };
        let row = own_name.strip_prefix("grid#").filter(|_| own_table == "generator");
        let in_case =
            row.zip(grid).and_then(|(row, grid)| grid.case.generator_names.get(row.parse::<usize>().ok()? - 1));
        let is_named_in_case = in_case.is_some_and(|own| !own.is_empty() && matches(name, own));
        // Where there are names, `1*` is for those that begin so, and not for rows 10 to 19.
        let by_row = row.filter(|_| !name.contains('*') || in_case.is_none_or(String::is_empty));
        let is_named =
            if self.is_under_grid { by_row.is_some_and(|row| matches(name, row)) } else { matches(name, own_name) };
        matches(&self.table, own_table) && (is_named || is_named_in_case)
    }
}
