//! A MATLAB matrix, with the few operations that case files use.

use std::ops::Range;

/// No real case comes near this many cells; it stops a range or an index from exhausting memory.
pub const MOST_CELLS: usize = 20_000_000;

#[derive(Clone, Debug, Default)]
pub struct Matrix {
    pub rows: usize,
    pub columns: usize,
    /// Row by row.
    pub cells: Vec<f64>,
    /// Where each row was typed. Empty for a computed matrix.
    pub row_spans: Vec<Range<usize>>,
}

/// Rows or columns picked by an index, counted from 0. `None` is `:`.
pub type Picked = Option<Vec<usize>>;

impl Matrix {
    pub fn scalar(value: f64) -> Self {
        Self::row(vec![value])
    }

    pub fn row(cells: Vec<f64>) -> Self {
        Self { rows: usize::from(!cells.is_empty()), columns: cells.len(), cells, row_spans: Vec::new() }
    }

    pub fn filled(rows: usize, columns: usize, value: f64) -> Result<Self, String> {
        Ok(Self { rows, columns, cells: vec![value; size(rows, columns)?], row_spans: Vec::new() })
    }

    pub fn as_scalar(&self) -> Option<f64> {
        (self.cells.len() == 1).then(|| self.cells[0])
    }

    pub fn row_cells(&self, row: usize) -> &[f64] {
        &self.cells[row * self.columns..][..self.columns]
    }

    pub fn map(mut self, f: impl Fn(f64) -> f64) -> Self {
        self.cells.iter_mut().for_each(|cell| *cell = f(*cell));
        self
    }

    pub fn transposed(&self) -> Self {
        let cells =
            (0..self.cells.len()).map(|at| self.cells[at % self.rows * self.columns + at / self.rows]).collect();
        Self { rows: self.columns, columns: self.rows, cells, row_spans: Vec::new() }
    }

    pub fn apply(self, operator: char, other: Self) -> Result<Self, String> {
        let f: fn(f64, f64) -> f64 = match operator {
            '+' => |a, b| a + b,
            '-' => |a, b| a - b,
            '*' | '×' => |a, b| a * b,
            '/' | '÷' => |a, b| a / b,
            _ => f64::powf,
        };
        match (self.as_scalar(), other.as_scalar(), operator) {
            (Some(a), Some(b), _) => Ok(Self::scalar(f(a, b))),
            (_, _, '^') | (_, None, '/') | (None, None, '*') => Err("matrix algebra is not understood".into()),
            (_, Some(b), _) => Ok(self.map(|a| f(a, b))),
            (Some(a), _, _) => Ok(other.map(|b| f(a, b))),
            _ if (self.rows, self.columns) == (other.rows, other.columns) => {
                let cells = self.cells.iter().zip(&other.cells).map(|(&a, &b)| f(a, b)).collect();
                Ok(Self { cells, ..self })
            }
            _ => Err("the two sides differ in size".into()),
        }
    }

    /// `[self other]`.
    pub fn append_columns(&mut self, other: &Self) -> Result<(), String> {
        if other.cells.is_empty() {
            return Ok(());
        }
        if !self.cells.is_empty() && self.rows != other.rows {
            return Err("the parts of this row differ in height".into());
        }
        size(other.rows, self.columns + other.columns)?;
        if other.rows == 1 || self.cells.is_empty() {
            self.cells.extend(&other.cells);
        } else {
            self.cells =
                (0..self.rows).flat_map(|row| [self.row_cells(row), other.row_cells(row)]).flatten().copied().collect();
        }
        self.rows = other.rows;
        self.columns += other.columns;
        Ok(())
    }

    /// `[self; other]`, with `other` typed at `span`.
    pub fn append_rows(&mut self, other: &Self, span: Range<usize>) -> Result<(), String> {
        if other.cells.is_empty() {
            return Ok(());
        }
        if self.rows > 0 && self.columns != other.columns {
            return Err(format!("this row has {} values, and those above it have {}", other.columns, self.columns));
        }
        size(self.rows + other.rows, other.columns)?;
        self.cells.extend(&other.cells);
        self.columns = other.columns;
        self.rows += other.rows;
        self.row_spans.resize(self.rows, span);
        Ok(())
    }

    pub fn select(&self, rows: Picked, columns: Picked) -> Result<Self, String> {
        let (rows, columns) = (all(rows, self.rows), all(columns, self.columns));
        if rows.iter().any(|&row| row >= self.rows) || columns.iter().any(|&column| column >= self.columns) {
            return Err(format!("an index is outside this {} by {} matrix", self.rows, self.columns));
        }
        size(rows.len(), columns.len())?;
        let cells =
            rows.iter().flat_map(|&row| columns.iter().map(move |&column| self.row_cells(row)[column])).collect();
        Ok(Self { rows: rows.len(), columns: columns.len(), cells, row_spans: Vec::new() })
    }

    /// `self(rows, columns) = value`. As in MATLAB, the matrix grows to fit, and `(rows, :) = []` deletes.
    pub fn assign(&mut self, rows: Picked, columns: Picked, value: &Self) -> Result<(), String> {
        if let (true, Some(rows), None) = (value.cells.is_empty(), &rows, &columns) {
            let mut deleted = vec![false; self.rows];
            for &row in rows {
                *deleted.get_mut(row).ok_or("a row to delete does not exist")? = true;
            }
            let kept: Vec<usize> = (0..self.rows).filter(|&row| !deleted[row]).collect();
            let row_spans = kept.iter().filter_map(|&row| self.row_spans.get(row).cloned()).collect();
            *self = Self { row_spans, ..self.select(Some(kept), None)? };
            return Ok(());
        }
        let (rows, columns) = (all(rows, self.rows), all(columns, self.columns));
        let count = size(rows.len(), columns.len())?;
        let vectors = rows.len().min(columns.len()) == 1 && value.rows.min(value.columns) == 1;
        if value.as_scalar().is_none() && (value.cells.len() != count || !(vectors || value.rows == rows.len())) {
            return Err("the two sides differ in size".into());
        }
        let reach = |picked: &[usize], size: usize| picked.iter().map(|at| at + 1).fold(size, usize::max);
        self.grow(reach(&rows, self.rows), reach(&columns, self.columns))?;
        let targets = rows.iter().flat_map(|row| columns.iter().map(move |column| (row, column)));
        for ((row, column), &cell) in targets.zip(value.cells.iter().cycle()) {
            self.cells[row * self.columns + column] = cell;
        }
        Ok(())
    }

    fn grow(&mut self, rows: usize, columns: usize) -> Result<(), String> {
        if (rows, columns) != (self.rows, self.columns) {
            let mut grown = Self::filled(rows, columns, 0.0)?;
            for row in 0..self.rows {
                grown.cells[row * columns..][..self.columns].copy_from_slice(self.row_cells(row));
            }
            *self = Self { row_spans: std::mem::take(&mut self.row_spans), ..grown };
        }
        Ok(())
    }
}

fn all(picked: Picked, size: usize) -> Vec<usize> {
    picked.unwrap_or_else(|| (0..size).collect())
}

pub fn size(rows: usize, columns: usize) -> Result<usize, String> {
    let cells = rows.saturating_mul(columns);
    if cells.max(rows).max(columns) > MOST_CELLS {
        Err(format!("this matrix is past the limit of {MOST_CELLS} cells"))
    } else {
        Ok(cells)
    }
}
