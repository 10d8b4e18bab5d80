//! The grammar of a scenario file. One description of each key drives its checks, its default, `--set` and the JSON
//! Schema.

mod files;

pub use files::{DIALECT, FILE_COLUMN, MEASURED, ROWS};

#[derive(Clone, Copy)]
pub struct Key {
    pub name: &'static str,
    pub kind: Kind,
    pub absent: Absent,
    pub doc: &'static str,
    /// If not, `policy = "adequacy"` sets it aside, and `check` says so.
    pub bears_on_adequacy: bool,
}

impl Key {
    pub const fn set_aside_by_adequacy(self) -> Self {
        Self { bears_on_adequacy: false, ..self }
    }
}

pub const fn key(name: &'static str, kind: Kind, absent: Absent, doc: &'static str) -> Key {
    Key { name, kind, absent, doc, bears_on_adequacy: true }
}

pub const ZERO: Absent = Absent::Number(0.0);
pub const ONE: Absent = Absent::Number(1.0);
pub const NO: Absent = Absent::Flag(false);
pub const AMOUNT: Kind = Kind::Number(Range::AT_LEAST_ZERO);
pub const POSITIVE: Kind = Kind::Number(Range::POSITIVE);
pub const SHARE: Kind = Kind::Number(Range::SHARE);
pub const EFFICIENCY: Kind = Kind::Number(Range::SHARE.without_zero());
pub const AMOUNTS: Kind = Kind::Series(Range::AT_LEAST_ZERO);
pub const PRICES: Kind = Kind::Series(Range::ANY);

/// What leaving a key out means.
#[derive(Clone, Copy, PartialEq)]
pub enum Absent {
    Refused,
    Nothing,
    Number(f64),
    Flag(bool),
    Word(&'static str),
}

#[derive(Clone, Copy)]
pub enum Kind {
    Flag,
    /// A whole number is taken as its digits, as for a grid's bus.
    Text,
    Choice(&'static [&'static str]),
    Number(Range),
    Whole(u64, u64),
    /// A number, a list, a random input's name, a file's column or a product of these.
    Series(Range),
    /// Not empty.
    List(&'static Kind),
    OneOrList(&'static Kind),
    /// The path of some elements, or a list of them, which may be empty.
    Paths,
    /// Its keys come in groups, so that tables can share some.
    Table(Keys),
    /// A table whose other keys depend on the word under `tag`.
    Tagged {
        tag: &'static str,
        variants: &'static [(&'static str, Keys)],
    },
    /// A table whose keys are names that the user chooses.
    Named(&'static Kind),
    /// Checked where it is used.
    Any,
}

pub type Keys = &'static [&'static [Key]];

pub fn each(keys: Keys) -> impl Iterator<Item = &'static Key> + Clone {
    keys.iter().copied().flatten()
}

/// Past this, a solver's tolerances mean nothing.
pub const LARGEST: f64 = 1e12;

#[derive(Clone, Copy)]
pub struct Range {
    pub low: f64,
    pub high: f64,
    pub excludes_zero: bool,
}

impl Range {
    pub const ANY: Self = Self::between(-LARGEST, LARGEST);
    pub const AT_LEAST_ZERO: Self = Self::between(0.0, LARGEST);
    pub const POSITIVE: Self = Self::AT_LEAST_ZERO.without_zero();
    pub const SHARE: Self = Self::between(0.0, 1.0);

    pub const fn between(low: f64, high: f64) -> Self {
        Self { low, high, excludes_zero: false }
    }

    pub const fn without_zero(self) -> Self {
        Self { excludes_zero: true, ..self }
    }

    pub fn contains(&self, value: f64) -> bool {
        (self.low..=self.high).contains(&value) && !(self.excludes_zero && value == 0.0)
    }

    /// Ends the sentence "... must be", for a `found` that is outside.
    pub fn describe(&self, found: f64) -> String {
        match (self.low, self.high, self.excludes_zero) {
            _ if !found.is_finite() => "a finite number".into(),
            (_, LARGEST, _) if found.abs() > LARGEST => format!("within the limit on numbers of ±{LARGEST:e}"),
            (0.0, LARGEST, true) => "above 0".into(),
            (low, LARGEST, _) => format!("at least {low}"),
            (0.0, high, true) => format!("above 0 and at most {high}"),
            (low, high, true) => format!("from {low} to {high}, and not 0"),
            (low, high, false) => format!("from {low} to {high}"),
        }
    }
}
