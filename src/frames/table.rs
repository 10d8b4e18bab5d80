//! Builds a frame column by column, in the few plain types that every Parquet reader knows.

use polars::prelude::*;

use crate::stats::Estimate;

#[derive(Default)]
pub struct FrameBuilder(Vec<Column>);

impl FrameBuilder {
    fn with(mut self, name: &str, column: impl IntoColumn) -> Self {
        self.0.push(column.into_column().with_name(name.into()));
        self
    }

    /// Signed, so that a difference of two never wraps round.
    pub fn whole(self, name: &str, values: impl Iterator<Item = u64>) -> Self {
        self.with(name, Int64Chunked::from_vec(PlSmallStr::EMPTY, values.map(|value| value as i64).collect()))
    }

    /// NaN is written as null.
    pub fn numbers(self, name: &str, values: impl Iterator<Item = f64>) -> Self {
        let values: Vec<f64> = values.map(|value| value + 0.0).collect();
        let validity =
            values.iter().any(|value| value.is_nan()).then(|| values.iter().map(|value| !value.is_nan()).collect());
        self.with(name, Float64Chunked::from_vec_validity(PlSmallStr::EMPTY, values, validity))
    }

    pub fn texts<S: AsRef<str>>(self, name: &str, values: impl Iterator<Item = S>) -> Self {
        self.with(name, StringChunked::from_iter_values(PlSmallStr::EMPTY, values))
    }

    pub fn optional_texts<'a>(self, name: &str, values: impl Iterator<Item = Option<&'a str>>) -> Self {
        self.with(name, StringChunked::from_iter_options(PlSmallStr::EMPTY, values))
    }

    pub fn flags(self, name: &str, values: impl Iterator<Item = bool>) -> Self {
        self.with(name, BooleanChunked::from_iter_values(PlSmallStr::EMPTY, values))
    }

    pub fn optional_flags(self, name: &str, values: impl Iterator<Item = Option<bool>>) -> Self {
        self.with(name, BooleanChunked::from_iter_options(PlSmallStr::EMPTY, values))
    }

    pub fn estimates(self, values: impl Iterator<Item = Estimate> + Clone) -> Self {
        self.numbers("estimate", values.clone().map(|estimate| estimate.value))
            .numbers("std_error", values.clone().map(|estimate| estimate.std_error))
            .numbers("ci_low", values.clone().map(|estimate| estimate.low))
            .numbers("ci_high", values.map(|estimate| estimate.high))
    }

    pub fn frame(self) -> DataFrame {
        DataFrame::new_infer_height(self.0).expect("a table's columns have different names and one length")
    }
}
