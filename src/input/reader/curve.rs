//! A wind farm's `curve`: a formula, a list of points, or a maker's file.

use super::Reader;
use crate::formats::power_curve::{self, PowerCurve};
use crate::formats::unit::Quantity;
use crate::input::Series;
use crate::input::curve::{Curve, CurveForm};
use crate::input::fields::Fields;

impl Reader<'_> {
    pub fn curve(&mut self, fields: &Fields) -> Option<Curve> {
        let formula = match fields.text("kind")? {
            "linear" => Curve::linear,
            "quadratic" => Curve::quadratic,
            "cubic" => Curve::cubic,
            _ => return self.table_curve(fields),
        };
        self.check_order(fields, "cut_in", "rated", true);
        self.check_order(fields, "rated", "cut_out", false);
        Some(formula(fields.number("cut_in"), fields.number("rated"), fields.number("cut_out")))
    }

    /// `first_use` is how many file series there were before `speed` was read.
    pub fn warn_if_the_curve_is_in_another_unit(
        &mut self,
        wind: &Fields,
        first_use: usize,
        speed: &Series,
        curve: &Curve,
    ) {
        // No turbine needs so many m/s for its full output.
        const FASTEST_RATED: f64 = 22.0;
        let converted = self
            .files_behind(speed, first_use)
            .find(|read| read.converted_to == Some(Quantity::Wind.unit()) && read.unit_factor != 1.0);
        if let Some(read) = converted.filter(|_| (FASTEST_RATED..70.0).contains(&curve.rated)) {
            self.warn(format!(
                "the speeds of `{}` are converted from {} to m/s, and its curve is rated at {}: give the curve in \
                 m/s too",
                wind.path,
                read.unit.as_deref().unwrap_or_default(),
                curve.rated
            ));
        }
    }

    fn table_curve(&mut self, fields: &Fields) -> Option<Curve> {
        self.check_order(fields, "cut_in", "cut_out", true);
        let (key, points) = match (fields.has("file"), fields.has("speeds"), fields.has("power")) {
            (true, false, false) => {
                let read = self
                    .files
                    .table(fields.text("file")?, &fields.dialect())
                    .and_then(|table| power_curve::read(&table, fields.text("turbine")));
                let read = read.map_err(|problem| self.refuse(fields.file_problem("file", &problem))).ok()?;
                let PowerCurve { mut points, gaps, speed_unit } = read;
                match speed_unit {
                    Some((_, factor)) if self.takes_files_at_their_word => {
                        points.iter_mut().for_each(|point| point.0 *= factor)
                    }
                    Some((unit, _)) => self.warn(format!(
                        "`{}` has speeds in {unit}, which format 1 does not convert: `format = 2` puts them in m/s",
                        fields.path
                    )),
                    None => {}
                }
                if gaps > 0 {
                    self.warn(format!("`{}`: {gaps} rows have a gap, and the curve is drawn across them", fields.path));
                }
                ("file", points)
            }
            (false, true, true) => {
                let (speeds, power) = (fields.numbers("speeds")?, fields.numbers("power")?);
                if speeds.len() != power.len() {
                    self.refuse(fields.problem(
                        "power",
                        format!("`{}` has {} speeds and {} values of power", fields.path, speeds.len(), power.len()),
                    ));
                }
                ("speeds", speeds.into_iter().zip(power).collect())
            }
            _ => {
                self.refuse(
                    fields.problem("kind", format!("`{}` needs either `speeds` and `power`, or `file`", fields.path)),
                );
                return None;
            }
        };
        let peak = points.iter().map(|point| point.1).fold(0.0, f64::max);
        if points.len() < 2 || !points.is_sorted_by(|a, b| a.0 < b.0) || peak == 0.0 {
            self.refuse(fields.problem(
                key,
                format!("`{}` needs two or more points, at rising speeds, with some power", fields.path),
            ));
            return None;
        }
        let last = points[points.len() - 1];
        if key == "file" && !fields.has("cut_out") && last.1 > 0.0 && last.0 < 20.0 {
            self.warn(format!(
                "`{}` ends at a speed of {}, so output is 0 past that: set `cut_out` to carry it on",
                fields.path, last.0
            ));
        }
        Some(Curve {
            cut_in: fields.optional("cut_in").unwrap_or(0.0).max(points[0].0),
            rated: points.iter().find(|point| point.1 == peak)?.0,
            cut_out: fields.optional("cut_out").unwrap_or(points[points.len() - 1].0.next_up()),
            shape: CurveForm::Points(points.into_iter().map(|(speed, power)| (speed, power.max(0.0) / peak)).collect()),
        })
    }
}
