//! A heat map: rows and columns of cells, each as dark as its value.

use super::canvas::{self, Align, GREY, INK, LINE, TEXT, WIDTH, text_width, wrapped};
use super::map::{heat, scale};

const ROW_HEIGHT: f64 = 17.0;
/// A cell in which nothing was seen.
const EMPTY: canvas::Colour = (240, 240, 240);

pub struct HeatMap {
    pub title: String,
    pub row_words: String,
    pub column_words: String,
    /// From the top, and from the left. A name that would not fit is left out.
    pub rows: Vec<String>,
    pub columns: Vec<String>,
    /// The row, the column, and a share from 0 to 1. A cell that is not listed is left blank.
    pub cells: Vec<(usize, usize, f64)>,
}

impl HeatMap {
    pub fn svg(&self) -> String {
        let darkest = self.cells.iter().map(|cell| cell.2).fold(0.0, f64::max);
        let (above, below) = (wrapped(&self.row_words, TEXT), wrapped(&self.column_words, TEXT));
        let height = ROW_HEIGHT * self.rows.len() as f64;
        canvas::figure(&self.title, height + LINE * (above.len() + below.len() + 2) as f64 + 12.0, |canvas, top| {
            for (at, line) in above.iter().enumerate() {
                canvas.text(line, (8.0, top + 6.0 + LINE * at as f64), Align::Left, GREY);
            }
            let left = 14.0 + self.rows.iter().map(|name| text_width(name, TEXT)).fold(0.0, f64::max);
            let (top, width) = (top + LINE * above.len() as f64, (WIDTH - 16.0 - left) / self.columns.len() as f64);
            for &(row, column, share) in &self.cells {
                let (x, y) = (left + width * column as f64, top + ROW_HEIGHT * row as f64);
                let colour = if share > 0.0 { heat(share / darkest) } else { EMPTY };
                canvas.rectangle((x + 0.5, y + 0.5), (x + width - 0.5, y + ROW_HEIGHT - 0.5), colour, 1.0);
            }
            for (row, name) in self.rows.iter().enumerate() {
                canvas.text(name, (left - 6.0, top + ROW_HEIGHT * (row as f64 + 0.5)), Align::Right, INK);
            }
            let (bottom, mut free_from) = (top + height + 10.0, 0.0);
            for (column, name) in self.columns.iter().enumerate().filter(|(_, name)| !name.is_empty()) {
                let (centre, half) = (left + width * (column as f64 + 0.5), text_width(name, TEXT) / 2.0);
                if centre - half >= free_from && centre + half <= WIDTH {
                    canvas.text(name, (centre, bottom), Align::Centre, INK);
                    free_from = centre + half + 4.0;
                }
            }
            for (at, line) in below.iter().enumerate() {
                canvas.text(line, (WIDTH / 2.0, bottom + LINE * (at + 1) as f64), Align::Centre, GREY);
            }
            scale(canvas, bottom + 4.0 + LINE * (below.len() + 1) as f64, darkest, EMPTY);
        })
    }
}
