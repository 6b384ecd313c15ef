//! Weighted quantiles without sorting. Each must equal that of adding up the weights in sorted order.

#[derive(Clone, Copy)]
pub(super) struct Weighted {
    pub(super) value: f32,
    pub(super) weight: f32,
}

pub(super) fn total_weight(items: &[Weighted]) -> f64 {
    items.iter().map(|item| f64::from(item.weight)).sum()
}

/// The value at which the weight, summed from the lowest, passes this `share` of the whole. Where it is met exactly,
/// the answer is midway to the next value. No items give 0.
pub(super) fn quantile(mut items: &mut [Weighted], share: f64) -> f32 {
    if items.is_empty() {
        return 0.0;
    }
    let mut wanted = share * total_weight(items);
    // The lowest value of those set aside as too high.
    let mut ceiling = None;
    // This is the answer's place if the weights are even.
    let mut place = ((share * items.len() as f64).ceil() as usize).clamp(1, items.len()) - 1;
    loop {
        let (lower, pivot, higher) = items.select_nth_unstable_by(place, |a, b| a.value.total_cmp(&b.value));
        let before = total_weight(lower);
        let through = before + f64::from(pivot.weight);
        if before >= wanted && !lower.is_empty() {
            ceiling = Some(pivot.value);
            items = lower;
        } else if through < wanted && !higher.is_empty() {
            wanted -= through;
            items = higher;
        } else if through == wanted {
            let next = higher.iter().map(|item| item.value).chain(ceiling).reduce(f32::min);
            return next.map_or(pivot.value, |next| pivot.value.midpoint(next));
        } else {
            return pivot.value;
        }
        place = items.len() / 2;
    }
}
