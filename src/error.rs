//! What can go wrong, and how it is shown.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

/// A reader stops after this many problems in one file's syntax or rows, as later ones mostly follow from the first.
pub(crate) const MOST_PER_FILE: usize = 20;

/// Why a call did not do its work.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input was refused before any work. Holds every mistake found.
    #[error("{}", render(.0, false))]
    Input(Vec<Problem>),
    /// A file could not be read or written.
    #[error("cannot {action} {}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// What was tried, as a verb: `write`, `read`.
        action: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// The system's reason.
        source: std::io::Error,
    },
    /// The input was valid, but the work could not be finished.
    #[error("{0}")]
    Failed(String),
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// For `map_err`: says which file an I/O error is about.
    pub(crate) fn io(action: &'static str, path: &Path) -> impl FnOnce(std::io::Error) -> Self {
        let path = path.to_owned();
        move |source| Self::Io { action, path, source }
    }
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self::Input(vec![problem])
    }
}

/// A text that the user wrote: a file, or one command-line flag.
#[derive(Debug)]
pub(crate) struct Source {
    pub name: String,
    pub text: String,
}

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Arc<Self> {
        Arc::new(Self { name: name.into(), text: text.into() })
    }
}

/// A stretch of a [`Source`].
#[derive(Clone, Debug)]
pub(crate) struct Origin {
    pub source: Arc<Source>,
    pub span: Range<usize>,
}

impl Origin {
    pub fn new(source: &Arc<Source>, span: Range<usize>) -> Self {
        Self { source: source.clone(), span }
    }

    /// The start of the line, and the span cut to that line and to whole characters.
    fn clipped(&self) -> (usize, Range<usize>) {
        let text = &self.source.text;
        let start = text.floor_char_boundary(self.span.start);
        let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
        let line_end = text[start..].find('\n').map_or(text.len(), |at| start + at);
        (line_start, start..text.ceil_char_boundary(self.span.end).clamp(start, line_end))
    }

    fn line(&self) -> usize {
        self.source.text[..self.clipped().0].matches('\n').count() + 1
    }
}

/// One mistake in the input: where it is, what is wrong, and how to mend it.
#[derive(Clone, Debug)]
pub struct Problem(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    message: String,
    help: Option<String>,
    key: Option<String>,
    origin: Option<Origin>,
    file: Option<String>,
    line: Option<usize>,
}

impl Problem {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Details { message: message.into(), help: None, key: None, origin: None, file: None, line: None }))
    }

    pub(crate) fn at(mut self, origin: &Origin) -> Self {
        self.0.file = Some(origin.source.name.clone());
        self.0.line = Some(origin.line());
        self.0.origin = Some(origin.clone());
        self
    }

    /// Names the file, unless the problem already has a place.
    pub(crate) fn in_file(mut self, file: &str) -> Self {
        self.0.file.get_or_insert_with(|| file.to_owned());
        self
    }

    pub(crate) fn on_line(mut self, line: usize) -> Self {
        self.0.line = Some(line);
        self
    }

    pub(crate) fn with_key(mut self, key: impl Into<String>) -> Self {
        self.0.key = Some(key.into());
        self
    }

    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    pub(crate) fn reworded(mut self, reword: impl Fn(&str) -> String) -> Self {
        (self.0.message, self.0.help) = (reword(&self.0.message), self.0.help.as_deref().map(&reword));
        self
    }

    /// Suggests the nearest of `known` to a misspelt name, or else lists them.
    pub(crate) fn with_choices<S: AsRef<str>>(self, found: &str, known: impl IntoIterator<Item = S>) -> Self {
        const LISTED: usize = 24;
        let known: Vec<S> = known.into_iter().collect();
        let names = || known.iter().map(AsRef::as_ref);
        if let Some(name) = nearest(found, names()).filter(|_| !found.is_empty()) {
            return self.with_help(format!("did you mean \"{name}\"?"));
        }
        if known.is_empty() {
            return self.with_help("none is defined");
        }
        let mut list =
            names().take(LISTED).map(|name| &name[..name.floor_char_boundary(100)]).collect::<Vec<_>>().join(", ");
        if known.len() > LISTED {
            list += &format!(" and {} more", known.len() - LISTED);
        }
        self.with_help(format!("choose from: {list}"))
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// How to mend it, where that is known.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The scenario key, as a dotted path such as `link.feeder.to`.
    pub fn key(&self) -> Option<&str> {
        self.0.key.as_deref()
    }

    /// The file, or the flag, that holds the mistake.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The line in that file, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.line
    }

    /// The place and the message on one line, to quote inside another message.
    pub(crate) fn brief(&self) -> String {
        match (self.file(), self.line()) {
            (Some(file), Some(line)) => format!("{file}:{line}: {}", self.message()),
            (Some(file), None) => format!("{file}: {}", self.message()),
            _ => self.message().to_owned(),
        }
    }

    fn render(&self, renderer: &Renderer) -> String {
        let title = Level::ERROR.primary_title(self.message());
        let mut group = Group::with_title(title);
        if let Some(origin) = &self.0.origin {
            let (line_start, span) = origin.clipped();
            let text = &origin.source.text[line_start..];
            let line = text.split('\n').next().unwrap_or_default();
            let mark = AnnotationKind::Primary.span(span.start - line_start..span.end - line_start).label(self.help());
            let snippet = Snippet::source(line).line_start(self.line().unwrap_or(1)).path(&origin.source.name);
            return renderer.render(&[group.element(snippet.annotation(mark))]);
        }
        if let Some(file) = self.file() {
            let place = annotate_snippets::Origin::path(file);
            group = group.element(match self.line() {
                Some(line) => place.line(line),
                None => place,
            });
        }
        if let Some(help) = self.help() {
            group = group.element(Level::HELP.message(help));
        }
        renderer.render(&[group])
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(&Renderer::plain()))
    }
}

/// Every problem, each with its line of source.
pub(crate) fn render(problems: &[Problem], colour: bool) -> String {
    let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
    problems.iter().map(|problem| problem.render(&renderer)).collect::<Vec<_>>().join("\n\n")
}

/// The candidate that `found` is most likely a slip for, if any is close.
pub(crate) fn nearest<'a>(found: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    const LONGEST_COMPARED: usize = 100;
    if found.len() > LONGEST_COMPARED {
        return None;
    }
    let found = found.to_lowercase();
    let allowed = (found.chars().count() / 3).max(1);
    candidates
        .filter(|name| name.len() <= LONGEST_COMPARED)
        .filter_map(|name| {
            let lower = name.to_lowercase();
            let distance = strsim::damerau_levenshtein(&found, &lower);
            // A dropped unit (`capacity` for `capacity_mw`) is a common slip, and a long edit.
            let same_stem =
                found.len().min(lower.len()) > 3 && (lower.starts_with(&found) || found.starts_with(&lower));
            (distance <= allowed || same_stem).then_some((distance, name))
        })
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, name)| name)
}
