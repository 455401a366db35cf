//! The least value of a function of one variable. Values may be plus infinity, and NaN counts as that.

use super::root::Sample;

/// A smooth minimum cannot be placed more closely than the square root of the rounding error.
const RELATIVE_WIDTH: f64 = 1e-8;
const GOLDEN_SECTION: f64 = 0.381_966_011_250_105;
const MOST_STEPS: usize = 200;

/// The least value that is met on a grid, or by narrowing each of the grid's dips. `None` for an empty grid.
///
/// The grid holds the function's values at rising points. Its two ends count as they are, so put a point close beside
/// an end to find a minimum that lies next to it. The function need not be convex or smooth.
pub fn over_grid(mut function: impl FnMut(f64) -> f64, grid: &[Sample<f64>]) -> Option<Sample<f64>> {
    let dips = grid.array_windows().filter(|[left, middle, right]| is_below(middle, left) && !is_below(right, middle));
    let narrowed = dips.map(|dip| in_bracket(&mut function, dip.clone()));
    grid.iter().cloned().chain(narrowed).reduce(|best, next| if is_below(&next, &best) { next } else { best })
}

/// The same where only the grid's lowest point is worth narrowing.
pub fn near_least(function: impl FnMut(f64) -> f64, grid: &[Sample<f64>]) -> Option<Sample<f64>> {
    let least = (0..grid.len()).reduce(|best, next| if is_below(&grid[next], &grid[best]) { next } else { best })?;
    over_grid(function, &grid[least.saturating_sub(1)..grid.len().min(least + 2)])
}

/// A local minimum between the outer two of three rising points, of which the middle one has the least value.
///
/// Brent's method: the vertex of a parabola while the steps keep shrinking, and golden sections elsewhere.
pub fn in_bracket(mut function: impl FnMut(f64) -> f64, [left, mut best, right]: [Sample<f64>; 3]) -> Sample<f64> {
    let (mut low, mut high) = (left.at, right.at);
    let (mut second, mut third) = if is_below(&left, &right) { (left, right) } else { (right, left) };
    let floor = f64::EPSILON * (high - low);
    let (mut step, mut earlier_step) = (high - low, high - low);
    for _ in 0..MOST_STEPS {
        let least_step = RELATIVE_WIDTH * best.at.abs() + floor;
        let wider_side = if high - best.at > best.at - low { high - best.at } else { low - best.at };
        if wider_side.abs() <= 2.0 * least_step {
            break;
        }
        let vertex = step_to_vertex(&best, &second, &third);
        let trusted = vertex.abs() < 0.5 * earlier_step.abs() && (low..high).contains(&(best.at + vertex));
        (earlier_step, step) = if trusted { (step, vertex) } else { (wider_side, GOLDEN_SECTION * wider_side) };
        if step.abs() < least_step || (best.at + step - low).min(high - best.at - step) < least_step {
            step = least_step.copysign(wider_side);
        }
        let mut other = Sample { at: best.at + step, value: function(best.at + step) };
        if is_below(&other, &best) {
            std::mem::swap(&mut other, &mut best);
        }
        *(if other.at < best.at { &mut low } else { &mut high }) = other.at;
        if !is_below(&second, &other) {
            third = std::mem::replace(&mut second, other);
        } else if !is_below(&third, &other) {
            third = other;
        }
    }
    best
}

fn is_below(a: &Sample<f64>, b: &Sample<f64>) -> bool {
    a.value < b.value || (b.value.is_nan() && !a.value.is_nan())
}

/// From `a` to the vertex of the parabola through three samples; not finite where there is none.
fn step_to_vertex(a: &Sample<f64>, b: &Sample<f64>, c: &Sample<f64>) -> f64 {
    let (to_b, to_c) = (b.at - a.at, c.at - a.at);
    let (weight_b, weight_c) = (to_b * (c.value - a.value), to_c * (b.value - a.value));
    0.5 * (to_b * weight_b - to_c * weight_c) / (weight_b - weight_c)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn minimum(function: impl Fn(f64) -> f64, points: &[f64]) -> (Sample<f64>, usize) {
        let grid: Vec<_> = points.iter().map(|&at| Sample { at, value: function(at) }).collect();
        let mut calls = 0;
        let counted = |at| {
            calls += 1;
            function(at)
        };
        (over_grid(counted, &grid).unwrap(), calls)
    }

    #[test]
    fn finds_a_smooth_minimum_in_few_steps() {
        let (found, calls) = minimum(|x| x.exp() - 3.0 * x, &[0.0, 1.0, 2.0, 3.0]);
        assert!((found.at - 3f64.ln()).abs() < 1e-7 && calls < 15, "{found:?} after {calls} calls");
    }

    #[test]
    fn finds_the_deeper_of_two_kinks_beside_an_infinite_value() {
        let function = |x: f64| if x > 3.9 { f64::INFINITY } else { ((x - 1.0).abs() + 0.1).min((x - 3.3).abs()) };
        assert!(minimum(function, &[0.0, 1.0, 2.0, 3.0, 4.0]).0.value < 1e-7);
    }

    #[test]
    fn keeps_an_end_of_the_grid() {
        let (found, calls) = minimum(|x| -x, &[0.0, 1.0, 2.0]);
        assert_eq!((found.at, calls), (2.0, 0));
    }
}
