//! Runs the statements of a case file. One that could change the data and is not understood is an error.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::columns;
use super::lexer::{Kind, Lexer, Token};
use super::matrix::Matrix;
use crate::error::{MOST_PER_FILE, Origin, Problem, Source};

/// The fields that a power flow or a dispatch reads.
const DATA: [&str; 6] = ["baseMVA", "bus", "gen", "branch", "gencost", "dcline"];
/// Calls that only print.
const HARMLESS: [&str; 6] = ["disp", "fprintf", "warning", "clc", "format", "close"];

const SAVE_IT: &str = "run it in MATPOWER and write the result with `savecase`";

pub struct Script<'a> {
    source: &'a Arc<Source>,
    pub(super) lexer: Lexer<'a>,
    pub(super) token: Token<'a>,
    pub(super) previous_end: usize,
    /// By full name, such as `mpc.bus`. A value that was not understood is an error only once it is used.
    pub(super) variables: HashMap<String, Result<Matrix, Problem>>,
    /// `mpc.`, or nothing in a version 1 case, which returns its matrices one by one.
    prefix: String,
    pub(super) depth: usize,
    /// What `end` means inside the index being read.
    pub(super) end: Option<usize>,
    pub(super) cells_computed: usize,
}

impl<'a> Script<'a> {
    /// The data fields that the file defines, by name.
    pub fn run(source: &'a Arc<Source>) -> Result<HashMap<&'static str, Matrix>, Vec<Problem>> {
        let mut lexer = Lexer::new(&source.text);
        let token = lexer.next();
        let variables = HashMap::new();
        let mut script = Self {
            source,
            lexer,
            token,
            previous_end: 0,
            variables,
            prefix: "mpc.".into(),
            depth: 0,
            end: None,
            cells_computed: 0,
        };
        let problems = script.statements();
        if !problems.is_empty() {
            return Err(problems);
        }
        let fields = DATA
            .iter()
            .chain(&["version"])
            .filter_map(|&field| Some((field, script.variables.remove(&format!("{}{field}", script.prefix))?.ok()?)));
        Ok(fields.collect())
    }

    pub(super) fn advance(&mut self) -> Token<'a> {
        self.previous_end = self.token.span.end;
        std::mem::replace(&mut self.token, self.lexer.next())
    }

    pub(super) fn eat(&mut self, symbol: char) -> bool {
        let found = self.token.kind == Kind::Symbol(symbol);
        if found {
            self.advance();
        }
        found
    }

    pub(super) fn expect(&mut self, symbol: char) -> Result<(), Problem> {
        if self.eat(symbol) {
            return Ok(());
        }
        match self.token.kind {
            Kind::Symbol('=' | '<' | '>' | '~' | '&' | '|') if symbol == ')' => {
                Err(self.here("comparisons and logical indexing are not understood").with_help(SAVE_IT))
            }
            _ => Err(self.here(format!("expected `{symbol}`"))),
        }
    }

    pub(super) fn problem(&self, span: Range<usize>, message: impl Into<String>) -> Problem {
        Problem::new(message).at(&Origin::new(self.source, span))
    }

    pub(super) fn here(&self, message: impl Into<String>) -> Problem {
        self.problem(self.token.span.clone(), message)
    }

    /// A name with its fields: `mpc.reserves.zones`.
    pub(super) fn dotted_name(&mut self) -> Result<String, Problem> {
        let mut name = String::new();
        loop {
            let Kind::Name(part) = self.token.kind else { return Err(self.here("expected a name")) };
            self.advance();
            name += part;
            if !self.eat('.') {
                return Ok(name);
            }
            name.push('.');
        }
    }

    fn at_statement_end(&self) -> bool {
        matches!(self.token.kind, Kind::Newline | Kind::End | Kind::Symbol(';' | ','))
    }

    fn statements(&mut self) -> Vec<Problem> {
        let mut problems: Vec<Problem> = Vec::new();
        let mut first = true;
        while problems.len() < MOST_PER_FILE {
            match self.token.kind {
                Kind::End | Kind::Name("return") => break,
                // Functions after the first are helpers, and a call to one is refused where it stands.
                Kind::Name("function") if !first => break,
                Kind::Name("end" | "endfunction") | Kind::Newline | Kind::Symbol(';' | ',') => drop(self.advance()),
                _ => {
                    first = false;
                    let start = (self.lexer.clone(), self.token.clone());
                    let outcome = self.statement();
                    if outcome.is_err() || !self.at_statement_end() {
                        (self.lexer, self.token) = start;
                        self.skip_statement();
                    }
                    problems.extend(outcome.err().filter(|new| !problems.iter().any(|old| old.brief() == new.brief())));
                }
            }
        }
        problems
    }

    fn skip_statement(&mut self) {
        let mut depth = 0usize;
        while self.token.kind != Kind::End && (depth > 0 || !self.at_statement_end()) {
            match self.advance().kind {
                Kind::Symbol('(' | '[' | '{') => depth += 1,
                Kind::Symbol(')' | ']' | '}') => depth = depth.saturating_sub(1),
                // A bracket left open must not swallow the data that follows it.
                Kind::Newline if self.source.text[self.token.span.start..].starts_with("mpc.") => return,
                _ => {}
            }
        }
    }

    /// May stop short of the statement's end, if the rest cannot matter.
    fn statement(&mut self) -> Result<(), Problem> {
        let start = self.token.span.start;
        let line = start..usize::MAX;
        let not_understood = |script: &Self| {
            script
                .problem(line.clone(), "this statement could change the case, and is not understood")
                .with_help(SAVE_IT)
        };
        match self.token.kind {
            Kind::Name("function") => self.header(),
            Kind::Name("define_constants") => {
                self.variables.extend(columns::all().map(|(name, value)| (name.to_owned(), Ok(Matrix::scalar(value)))));
                Ok(())
            }
            Kind::Name(name) if HARMLESS.contains(&name) => Ok(()),
            Kind::Name("if") => self.skip_block_that_is_off().then_some(()).ok_or_else(|| not_understood(self)),
            Kind::Name("for" | "while" | "switch" | "try" | "else" | "elseif") => Err(not_understood(self)),
            Kind::Symbol('[') => self.column_names().ok_or_else(|| not_understood(self)),
            Kind::Name(_) => {
                let name = self.dotted_name()?;
                if !matches!(self.token.kind, Kind::Symbol('=' | '(' | '{'))
                    || self.prefix.strip_suffix('.') == Some(&name)
                {
                    return Err(not_understood(self));
                }
                let is_call =
                    self.token.kind != Kind::Symbol('=') && !name.contains('.') && !self.variables.contains_key(&name);
                if is_call {
                    return Err(not_understood(self));
                }
                let Err(problem) = self.assignment(&name) else { return Ok(()) };
                let is_data = name.strip_prefix(&self.prefix).is_some_and(|field| DATA.contains(&field));
                self.variables.insert(name, Err(problem.clone()));
                if is_data { Err(problem) } else { Ok(()) }
            }
            _ => Err(not_understood(self)),
        }
    }

    /// Some cases end in `if FLAG ... end`, with the flag set to 0. Says whether this is such a block, now passed.
    fn skip_block_that_is_off(&mut self) -> bool {
        self.advance();
        if !self.expression(false).is_ok_and(|flag| flag.as_scalar() == Some(0.0)) || !self.at_statement_end() {
            return false;
        }
        loop {
            self.advance();
            match self.token.kind {
                Kind::Name("end") => return self.advance().kind != Kind::End,
                Kind::End | Kind::Name("if" | "for" | "while" | "switch" | "try" | "else" | "elseif") => return false,
                _ => self.skip_statement(),
            }
        }
    }

    fn header(&mut self) -> Result<(), Problem> {
        self.advance();
        let bracketed = self.eat('[');
        let output = self.dotted_name()?;
        self.prefix = if bracketed && self.token.kind != Kind::Symbol(']') { String::new() } else { output + "." };
        if self.prefix.is_empty() {
            self.variables.insert("version".into(), Ok(Matrix::scalar(1.0)));
        }
        // Read to the end here: from inside its brackets, the rest of the line would not pass for one statement.
        while !matches!(self.token.kind, Kind::Newline | Kind::End | Kind::Symbol(';')) {
            self.advance();
        }
        Ok(())
    }

    /// `[PQ, PV, ...] = idx_bus`.
    fn column_names(&mut self) -> Option<()> {
        self.advance();
        let mut names = Vec::new();
        loop {
            match self.advance().kind {
                Kind::Name(name) => names.push(name),
                Kind::Symbol('~') => names.push("~"),
                Kind::Symbol(',') => {}
                Kind::Symbol(']') => break,
                _ => return None,
            }
        }
        self.eat('=').then_some(())?;
        let Kind::Name(function) = self.advance().kind else { return None };
        for (name, (_, value)) in names.into_iter().zip(columns::returned_by(function)?) {
            self.variables.insert(name.to_owned(), Ok(Matrix::scalar(value)));
        }
        Some(())
    }

    /// The version is the one text that matters: `mpc.version = '2'`.
    fn quoted_version(&mut self, name: &str) -> Option<Matrix> {
        (self.token.kind == Kind::Text && name.strip_prefix(&self.prefix) == Some("version")).then_some(())?;
        let version = self.source.text[self.token.span.clone()].trim_matches(['\'', '"', ' ']).parse().ok()?;
        self.advance();
        Some(Matrix::scalar(version))
    }

    fn assignment(&mut self, name: &str) -> Result<(), Problem> {
        let start = self.token.span.start;
        let index = if self.token.kind == Kind::Symbol('=') { None } else { Some(self.index(name)?) };
        self.expect('=')?;
        let value = self.quoted_version(name).map_or_else(|| self.expression(false), Ok)?;
        if !self.at_statement_end() {
            return Err(self.here("this is not understood"));
        }
        match (index, self.variables.get_mut(name)) {
            (Some((rows, columns)), Some(Ok(matrix))) => {
                let outcome = matrix.assign(rows, columns, &value);
                let size = matrix.cells.len();
                outcome.map_err(|message| self.problem(start..self.previous_end, message))?;
                self.charge(size)
            }
            _ => {
                self.variables.insert(name.to_owned(), Ok(value));
                Ok(())
            }
        }
    }
}
