//! A wind farm's output against wind speed, as a share of its capacity.

#[derive(Clone, Debug, PartialEq)]
pub struct Curve {
    pub cut_in: f64,
    pub rated: f64,
    pub cut_out: f64,
    pub shape: CurveForm,
}

#[derive(Clone, Debug, PartialEq)]
pub enum CurveForm {
    /// Coefficients from the constant term up, between `cut_in` and `rated`.
    Polynomial([f64; 4]),
    /// (speed, share) points, joined by straight lines.
    Points(Vec<(f64, f64)>),
}

impl Curve {
    /// Bayatloo et al.
    pub fn linear(cut_in: f64, rated: f64, cut_out: f64) -> Self {
        let slope = 1.0 / (rated - cut_in);
        Self { cut_in, rated, cut_out, shape: CurveForm::Polynomial([-cut_in * slope, slope, 0.0, 0.0]) }
    }

    /// Pazouki et al.: the parabola through both ends that meets the cubic law midway.
    pub fn quadratic(cut_in: f64, rated: f64, cut_out: f64) -> Self {
        let middle = (cut_in + rated) / 2.0;
        let at_middle = (middle / rated).powi(3);
        let slope = at_middle / (middle - cut_in);
        let bend = ((1.0 - at_middle) / (rated - middle) - slope) / (rated - cut_in);
        let terms = [cut_in * (bend * middle - slope), slope - bend * (cut_in + middle), bend, 0.0];
        Self { cut_in, rated, cut_out, shape: CurveForm::Polynomial(terms) }
    }

    /// Jin and Chen.
    pub fn cubic(cut_in: f64, rated: f64, cut_out: f64) -> Self {
        Self { cut_in, rated, cut_out, shape: CurveForm::Polynomial([0.0, 0.0, 0.0, rated.powi(-3)]) }
    }

    #[inline(always)]
    pub fn share(&self, speed: f64) -> f64 {
        let share = match &self.shape {
            CurveForm::Polynomial(_) if speed >= self.rated => 1.0,
            CurveForm::Polynomial([a, b, c, d]) => (a + speed * (b + speed * (c + speed * d))).clamp(0.0, 1.0),
            CurveForm::Points(points) => {
                let next = points.partition_point(|point| point.0 < speed).clamp(1, points.len() - 1);
                let ((x0, y0), (x1, y1)) = (points[next - 1], points[next]);
                y0 + (y1 - y0) * ((speed - x0) / (x1 - x0)).clamp(0.0, 1.0)
            }
        };
        if speed < self.cut_in || speed >= self.cut_out { 0.0 } else { share }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quadratic_curve_has_the_usual_coefficients() {
        let CurveForm::Polynomial(terms) = Curve::quadratic(4.0, 10.0, 22.0).shape else { panic!() };
        for (found, published) in terms.into_iter().zip([0.0311, -0.0776, 0.0174, 0.0]) {
            assert!((found - published).abs() < 5e-5, "{terms:?}");
        }
    }

    #[test]
    fn a_curve_is_zero_outside_its_range_and_full_from_rated() {
        for curve in [Curve::linear, Curve::quadratic, Curve::cubic].map(|curve| curve(3.0, 12.0, 25.0)) {
            assert_eq!([2.99, 12.0, 24.99, 25.0].map(|speed| curve.share(speed)), [0.0, 1.0, 1.0, 0.0]);
        }
        assert_eq!(Curve::cubic(3.0, 8.0, 25.0).share(4.0), 0.125);
        assert_eq!(Curve::linear(4.0, 12.0, 25.0).share(6.0), 0.25);
    }
}
