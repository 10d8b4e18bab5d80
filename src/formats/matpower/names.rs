//! `mpc.gen_name`, a cell array with a row for each generator.

use super::lexer::{Kind, Lexer};

/// One for each of `rows` generators. They are all empty unless the case names exactly that many.
pub fn of_generators(text: &str, rows: usize) -> Vec<String> {
    let mut names = Vec::new();
    if text.contains("gen_name") {
        let (mut lexer, mut last_two) = (Lexer::new(text), [Kind::End; 2]);
        loop {
            match (last_two, lexer.next().kind) {
                (_, Kind::End) => break,
                ([Kind::Name("gen_name"), Kind::Symbol('=')], Kind::Symbol('{')) => {
                    names = first_cells(text, &mut lexer)
                }
                (_, kind) => last_two = [last_two[1], kind],
            }
        }
    }
    if names.len() == rows { names } else { vec![String::new(); rows] }
}

/// The first text of each row, up to the closing brace; or of a lone row, every one.
fn first_cells(text: &str, lexer: &mut Lexer) -> Vec<String> {
    let mut rows: Vec<Vec<String>> = vec![Vec::new()];
    loop {
        let token = lexer.next();
        match token.kind {
            Kind::End | Kind::Symbol('}') => break,
            Kind::Newline | Kind::Symbol(';') => rows.push(Vec::new()),
            Kind::Text => {
                let inner = text.get(token.span.start + 1..token.span.end.saturating_sub(1)).unwrap_or_default();
                rows.last_mut().into_iter().for_each(|row| row.push(inner.replace("''", "'").trim().to_owned()));
            }
            Kind::Number(_) | Kind::Name(_) | Kind::Symbol(_) => {}
        }
    }
    rows.retain(|row| !row.is_empty());
    if rows.len() == 1 { rows.concat() } else { rows.into_iter().map(|mut row| row.swap_remove(0)).collect() }
}
