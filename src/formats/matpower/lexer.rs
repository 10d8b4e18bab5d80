//! The words of the MATLAB that case files are written in.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind<'a> {
    Number(f64),
    Name(&'a str),
    Text,
    /// Any other character. The element-wise `.*`, `./` and `.^` are `×`, `÷` and `↑`.
    Symbol(char),
    Newline,
    End,
}

#[derive(Clone, Debug)]
pub struct Token<'a> {
    pub kind: Kind<'a>,
    pub span: Range<usize>,
    /// Inside brackets, a space can separate two cells.
    pub after_space: bool,
}

/// Gives tokens one at a time, so that a large case is never held twice.
#[derive(Clone)]
pub struct Lexer<'a> {
    text: &'a str,
    at: usize,
    after_value: bool,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, at: 0, after_value: false }
    }

    pub fn next(&mut self) -> Token<'a> {
        let after_space = self.skip_space();
        let start = self.at;
        let kind = self.read(after_space);
        self.after_value = matches!(kind, Kind::Number(_) | Kind::Name(_) | Kind::Symbol(')' | ']' | '}' | '\''));
        Token { kind, span: start..self.at, after_space }
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn line(&self) -> &'a str {
        self.rest().split('\n').next().unwrap_or_default()
    }

    fn skip_line(&mut self) {
        self.at = (self.at + self.line().len() + 1).min(self.text.len());
    }

    fn skip_space(&mut self) -> bool {
        let start = self.at;
        loop {
            match self.rest().chars().next() {
                Some('%' | '#') if self.opens_block_comment() => self.skip_block_comment(),
                Some('%' | '#') => self.at += self.line().len(),
                Some('.') if self.rest().starts_with("...") => self.skip_line(),
                Some(space) if space.is_whitespace() && space != '\n' => self.at += space.len_utf8(),
                _ => return self.at > start,
            }
        }
    }

    fn opens_block_comment(&self) -> bool {
        self.line().trim() == "%{"
            && self.text[..self.at].rsplit('\n').next().is_none_or(|before| before.trim().is_empty())
    }

    fn skip_block_comment(&mut self) {
        let mut depth = 0;
        while self.at < self.text.len() {
            match self.line().trim() {
                "%{" => depth += 1,
                "%}" => depth -= 1,
                _ => {}
            }
            self.skip_line();
            if depth == 0 {
                return;
            }
        }
    }

    fn read(&mut self, after_space: bool) -> Kind<'a> {
        let rest = self.rest();
        let mut chars = rest.chars();
        let Some(first) = chars.next() else { return Kind::End };
        let second = chars.next().unwrap_or(' ');
        if first.is_ascii_digit() || (first == '.' && second.is_ascii_digit()) {
            return self.number();
        }
        if first.is_ascii_alphabetic() || first == '_' {
            let length = rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(rest.len());
            self.at += length;
            return Kind::Name(&rest[..length]);
        }
        // Straight after a value, an apostrophe transposes it.
        if first == '"' || (first == '\'' && (after_space || !self.after_value)) {
            return self.quoted(first);
        }
        let (kind, length) = match (first, second) {
            ('\n', _) => (Kind::Newline, 1),
            ('.', '*') => (Kind::Symbol('×'), 2),
            ('.', '/') => (Kind::Symbol('÷'), 2),
            ('.', '^') => (Kind::Symbol('↑'), 2),
            _ => (Kind::Symbol(first), first.len_utf8()),
        };
        self.at += length;
        kind
    }

    fn number(&mut self) -> Kind<'a> {
        let rest = self.rest();
        let bytes = rest.as_bytes();
        let digits = |from: usize| from + bytes[from..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        let mut end = digits(0);
        if bytes.get(end) == Some(&b'.') && !matches!(bytes.get(end + 1), Some(b'*' | b'/' | b'^' | b'.')) {
            end = digits(end + 1);
        }
        if matches!(bytes.get(end), Some(b'e' | b'E' | b'd' | b'D')) {
            let exponent = end + 1 + usize::from(matches!(bytes.get(end + 1), Some(b'+' | b'-')));
            if digits(exponent) > exponent {
                end = digits(exponent);
            }
        }
        self.at += end;
        let word = &rest[..end];
        word.parse().or_else(|_| word.replace(['d', 'D'], "e").parse()).map_or(Kind::Symbol('?'), Kind::Number)
    }

    fn quoted(&mut self, quote: char) -> Kind<'a> {
        let line = self.line();
        let mut end = 1;
        while let Some(at) = line[end..].find(quote) {
            end += at + 1;
            if !line[end..].starts_with(quote) {
                self.at += end;
                return Kind::Text;
            }
            end += 1;
        }
        self.at += 1;
        Kind::Symbol(quote)
    }
}
