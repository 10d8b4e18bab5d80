//! Builds one HTML page. All text passes through the template's escaping, so a name is only ever text.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::stats::Verdict;

pub struct Figure {
    /// Chosen by this program, and never from the user's names: it becomes a file's.
    pub name: String,
    pub svg: String,
}

pub struct Report {
    pub html: String,
    pub figures: Vec<Figure>,
}

/// Where results came from, and how to have them again.
pub struct Provenance {
    pub command: String,
    pub facts: Vec<(&'static str, String)>,
    /// What a reader must know before the verdicts.
    pub caveats: Vec<String>,
    pub warnings: Vec<String>,
}

pub struct Page {
    title: String,
    blocks: Vec<Markup>,
    /// Figures wait here, to stand side by side where there is room.
    row: Vec<Markup>,
    /// A heading waits here, and is left out if nothing follows it.
    heading: Option<String>,
    figures: Vec<Figure>,
}

impl Page {
    pub fn new(title: &str) -> Self {
        Self { title: title.to_owned(), blocks: Vec::new(), row: Vec::new(), heading: None, figures: Vec::new() }
    }

    fn close_row(&mut self) {
        if !self.row.is_empty() {
            self.blocks.push(html! { div.figures { @for figure in self.row.drain(..) { (figure) } } });
        }
    }

    fn show_heading(&mut self) {
        self.blocks.extend(self.heading.take().map(|heading| html! { h2 { (heading) } }));
    }

    fn push(&mut self, block: Markup) {
        self.close_row();
        self.show_heading();
        self.blocks.push(block);
    }

    pub fn section(&mut self, heading: &str) {
        self.close_row();
        self.heading = Some(heading.to_owned());
    }

    pub fn paragraph(&mut self, text: &str) {
        self.push(html! { p { (text) } });
    }

    pub fn aside(&mut self, text: &str) {
        self.push(html! { p.aside { (text) } });
    }

    /// `path` is relative to the page.
    pub fn link(&mut self, text: &str, path: &str) {
        self.push(html! { p.aside { (text) " " a href=(path) { (path) } } });
    }

    pub fn verdict(&mut self, subject: &str, verdict: Option<Verdict>, text: &str) {
        let word = verdict.map(Verdict::name);
        self.push(html! {
            p.verdict.(word.unwrap_or_default()) {
                b { (subject) @if let Some(word) = word { ": " (word) } } " " (text)
            }
        });
    }

    pub fn table<S: AsRef<str>>(&mut self, header: &[S], rows: &[Vec<String>]) {
        // On a phone, a table with much to say becomes a list.
        let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).max(6);
        let is_wide = header.len() > 2 && (0..header.len()).map(width).sum::<usize>() > 48;
        let has_header = header.iter().any(|name| !name.as_ref().is_empty());
        if !rows.is_empty() {
            self.push(html! { table.wide[is_wide] {
                @if has_header { thead { tr { @for name in header { th { (name.as_ref()) } } } } }
                tbody { @for row in rows { tr {
                    @for (cell, name) in row.iter().zip(header) {
                        @let is_short = cell.chars().count() <= 22 && header.len() <= 7;
                        td.short[is_short] data-name=[is_wide.then(|| name.as_ref())] { (cell) }
                    }
                } } }
            } });
        }
    }

    pub fn figure(&mut self, name: &str, svg: String, caption: &str) {
        self.show_heading();
        let inline = PreEscaped(svg.replacen(" xmlns=\"http://www.w3.org/2000/svg\"", "", 1));
        self.row.push(html! { figure { (inline) @if !caption.is_empty() { figcaption { (caption) } } } });
        self.figures.push(Figure { name: name.to_owned(), svg });
    }

    pub fn code(&mut self, text: &str) {
        self.push(html! { pre { (text) } });
    }

    pub fn provenance(&mut self, provenance: &Provenance) {
        self.section("Warnings");
        provenance.warnings.iter().for_each(|warning| self.paragraph(warning));
        self.section("To run it again");
        self.paragraph("The folder's inputs/ holds the scenario and every file that it read. From inside the folder:");
        self.code(&provenance.command);
        self.table(
            &["", ""],
            &provenance.facts.iter().map(|(name, value)| vec![(*name).to_owned(), value.clone()]).collect::<Vec<_>>(),
        );
    }

    pub fn finish(mut self) -> Report {
        self.close_row();
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (self.title) }
                    link rel="icon" href="data:,";
                    style { (PreEscaped(include_str!("page.css"))) }
                }
                body { h1 { (self.title) } @for block in &self.blocks { (block) "\n" } }
            }
        };
        Report { html: page.into_string(), figures: self.figures }
    }
}
