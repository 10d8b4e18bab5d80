//! Evaluates arithmetic on numbers and matrices, with MATLAB's precedence.

use super::lexer::Kind;
use super::matrix::{MOST_CELLS, Matrix, Picked, size};
use super::script::Script;
use crate::bounds;
use crate::error::Problem;

type Value = Result<Matrix, Problem>;

impl Script<'_> {
    /// `in_row` says that the expression is one cell of a bracketed row, where a space can end it.
    pub(super) fn expression(&mut self, in_row: bool) -> Value {
        if self.depth == bounds::NESTING {
            return Err(self.here(format!("brackets are nested past the limit of {}", bounds::NESTING)));
        }
        self.depth += 1;
        let value = self.range(in_row);
        self.depth -= 1;
        value
    }

    /// Counts work, so that a short file cannot ask for unbounded time or memory.
    pub(super) fn charge(&mut self, cells: usize) -> Result<(), Problem> {
        self.cells_computed = self.cells_computed.saturating_add(cells);
        if self.cells_computed > 5 * MOST_CELLS {
            Err(self.here("the file computes far more cells than any case needs"))
        } else {
            Ok(())
        }
    }

    fn range(&mut self, in_row: bool) -> Value {
        let start = self.token.span.start;
        let first = self.sum(in_row)?;
        if !self.eat(':') {
            return Ok(first);
        }
        let second = self.sum(in_row)?;
        let (step, last) = if self.eat(':') { (second, self.sum(in_row)?) } else { (Matrix::scalar(1.0), second) };
        let (Some(first), Some(step), Some(last)) = (first.as_scalar(), step.as_scalar(), last.as_scalar()) else {
            return Err(self.problem(start..self.previous_end, "the ends of a range must be numbers"));
        };
        let count = (((last - first) / step + 1e-9).floor() + 1.0) as usize;
        size(1, count).map_err(|message| self.problem(start..self.previous_end, message))?;
        self.charge(count)?;
        Ok(Matrix::row((0..count).map(|at| first + step * at as f64).collect()))
    }

    fn sum(&mut self, in_row: bool) -> Value {
        let mut value = self.product(in_row)?;
        while let Kind::Symbol(operator @ ('+' | '-')) = self.token.kind {
            // `[1 -2]` is two cells; `[1 - 2]` and `[1-2]` are one.
            if in_row && self.token.after_space && !self.lexer.clone().next().after_space {
                break;
            }
            value = self.operate(value, operator, |script| script.product(in_row))?;
        }
        Ok(value)
    }

    fn product(&mut self, in_row: bool) -> Value {
        let mut value = self.signed(|script| script.power(in_row))?;
        while let Kind::Symbol(operator @ ('*' | '/' | '×' | '÷')) = self.token.kind {
            value = self.operate(value, operator, |script| script.signed(|script| script.power(in_row)))?;
        }
        Ok(value)
    }

    fn power(&mut self, in_row: bool) -> Value {
        let mut value = self.atom(in_row)?;
        loop {
            value = match self.token.kind {
                Kind::Symbol(operator @ ('^' | '↑')) => {
                    self.operate(value, operator, |script| script.signed(|script| script.atom(in_row)))?
                }
                Kind::Symbol('\'') => {
                    self.advance();
                    self.charge(value.cells.len())?;
                    value.transposed()
                }
                _ => return Ok(value),
            };
        }
    }

    fn signed(&mut self, operand: impl FnOnce(&mut Self) -> Value) -> Value {
        let mut sign = 1.0;
        while let Kind::Symbol(symbol @ ('+' | '-')) = self.token.kind {
            self.advance();
            sign = if symbol == '-' { -sign } else { sign };
        }
        Ok(operand(self)?.map(|cell| sign * cell))
    }

    fn operate(&mut self, left: Matrix, operator: char, right: impl FnOnce(&mut Self) -> Value) -> Value {
        let span = self.advance().span;
        let value = left.apply(operator, right(self)?).map_err(|message| self.problem(span, message))?;
        self.charge(value.cells.len())?;
        Ok(value)
    }

    fn atom(&mut self, in_row: bool) -> Value {
        match self.token.kind {
            Kind::Number(value) => {
                self.advance();
                Ok(Matrix::scalar(value))
            }
            Kind::Symbol('(') => {
                self.advance();
                let value = self.expression(false)?;
                self.expect(')').map(|()| value)
            }
            Kind::Symbol('[') => self.brackets(),
            Kind::Name(_) => self.named(in_row),
            _ => Err(self.here("expected a number")),
        }
    }

    fn brackets(&mut self) -> Value {
        let opening = self.advance().span;
        let (mut matrix, mut row) = (Matrix::default(), Matrix::default());
        let mut row_start = self.token.span.start;
        let mut separated = true;
        loop {
            match self.token.kind {
                Kind::End => {
                    return Err(self
                        .problem(opening, "this bracket is never closed")
                        .with_help("is the file cut short?"));
                }
                Kind::Symbol(',') => {
                    self.advance();
                    separated = true;
                }
                Kind::Symbol(';' | ']') | Kind::Newline => {
                    let span = row_start..self.previous_end;
                    let appended = matrix.append_rows(&std::mem::take(&mut row), span.clone());
                    appended.map_err(|message| {
                        self.problem(span, message)
                            .with_help("a decimal comma, in this row or the first, reads as two values")
                    })?;
                    if self.advance().kind == Kind::Symbol(']') {
                        return Ok(matrix);
                    }
                    (row_start, separated) = (self.token.span.start, true);
                }
                _ if !separated && !self.token.after_space => return Err(self.here("this is not a number")),
                _ => {
                    let start = self.token.span.start;
                    let cell = self.expression(true)?;
                    self.charge(if cell.rows > 1 { row.cells.len() } else { 0 })?;
                    row.append_columns(&cell).map_err(|message| self.problem(start..self.previous_end, message))?;
                    separated = false;
                }
            }
        }
    }

    fn named(&mut self, in_row: bool) -> Value {
        let start = self.token.span.start;
        let name = self.dotted_name()?;
        let span = start..self.previous_end;
        let has_arguments = self.token.kind == Kind::Symbol('(') && !(in_row && self.token.after_space);
        let value = match (self.variables.contains_key(&name), has_arguments) {
            (true, true) => {
                let (rows, columns) = self.index(&name)?;
                self.variable(&name)?
                    .select(rows, columns)
                    .map_err(|message| self.problem(start..self.previous_end, message))?
            }
            (true, false) => self.variable(&name)?.clone(),
            (false, true) => {
                self.advance();
                let mut arguments = vec![self.expression(false)?];
                while self.eat(',') {
                    arguments.push(self.expression(false)?);
                }
                self.expect(')')?;
                call(&name, arguments)
                    .ok_or_else(|| self.problem(span, format!("this call of `{name}` is not understood")))?
            }
            (false, false) => Matrix::scalar(match (name.as_str(), self.end) {
                ("pi", _) => std::f64::consts::PI,
                ("Inf" | "inf", _) => f64::INFINITY,
                ("NaN" | "nan", _) => f64::NAN,
                ("end", Some(size)) => size as f64,
                _ => return Err(self.problem(span, format!("`{name}` is not defined"))),
            }),
        };
        self.charge(value.cells.len())?;
        Ok(value)
    }

    fn variable(&self, name: &str) -> Result<&Matrix, Problem> {
        let found = self.variables.get(name).ok_or_else(|| self.here(format!("`{name}` is not defined")))?;
        found.as_ref().map_err(Problem::clone)
    }

    /// `(rows, columns)` after the name of a matrix, or `(cells)` after that of a vector.
    pub(super) fn index(&mut self, name: &str) -> Result<(Picked, Picked), Problem> {
        let (rows, columns) = self.variable(name).map(|matrix| (matrix.rows, matrix.columns))?;
        self.expect('(')?;
        let first = self.picked(if rows == 1 && !self.has_second_index() { columns } else { rows })?;
        let index = match (self.eat(','), rows, columns) {
            (true, ..) => (first, self.picked(columns)?),
            (false, 1, _) => (None, first),
            (false, _, 1) => (first, None),
            _ => return Err(self.here("a matrix needs both a row and a column")),
        };
        self.expect(')').map(|()| index)
    }

    fn has_second_index(&self) -> bool {
        let (mut lexer, mut kind, mut depth) = (self.lexer.clone(), self.token.kind, 0);
        loop {
            match kind {
                Kind::Symbol(',') if depth == 0 => return true,
                Kind::Symbol('(' | '[') => depth += 1,
                Kind::Symbol(')' | ']') if depth > 0 => depth -= 1,
                Kind::Symbol(')' | ']') | Kind::Newline | Kind::End => return false,
                _ => {}
            }
            kind = lexer.next().kind;
        }
    }

    fn picked(&mut self, size: usize) -> Result<Picked, Problem> {
        if self.eat(':') {
            return Ok(None);
        }
        let start = self.token.span.start;
        let outer = self.end.replace(size);
        let value = self.expression(false);
        self.end = outer;
        let index =
            |&cell: &f64| (cell >= 1.0 && cell <= MOST_CELLS as f64 && cell.fract() == 0.0).then(|| cell as usize - 1);
        let picked: Picked = value?.cells.iter().map(index).collect();
        picked.map(Some).ok_or_else(|| self.problem(start..self.previous_end, "an index must be a whole number from 1"))
    }
}

fn call(name: &str, mut arguments: Vec<Matrix>) -> Option<Matrix> {
    let first = arguments.remove(0);
    let f: fn(f64) -> f64 = match (name, arguments.as_slice()) {
        ("size", [axis]) => {
            return [first.rows, first.columns]
                .get((axis.as_scalar()? as usize).checked_sub(1)?)
                .map(|&size| Matrix::scalar(size as f64));
        }
        ("zeros" | "ones", [columns]) => {
            return Matrix::filled(
                first.as_scalar()? as usize,
                columns.as_scalar()? as usize,
                f64::from(name == "ones"),
            )
            .ok();
        }
        ("sqrt", []) => f64::sqrt,
        ("abs", []) => f64::abs,
        ("exp", []) => f64::exp,
        ("log", []) => f64::ln,
        ("sin", []) => f64::sin,
        ("cos", []) => f64::cos,
        ("tan", []) => f64::tan,
        ("asin", []) => f64::asin,
        ("acos", []) => f64::acos,
        ("atan", []) => f64::atan,
        ("round", []) => f64::round,
        _ => return None,
    };
    Some(first.map(f))
}
