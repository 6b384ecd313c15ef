//! Which parameters matter.

use super::surrogate::Fit;
use crate::space::open::domain::Domain;
use crate::space::open::tried::Tried;

/// Each parameter is swept through so many values, from each of so many of the block's best arms.
const STEPS: usize = 7;
const ARMS: usize = 12;

/// Each parameter's share of the variance in the predicted reward, when it alone is swept through its range. None if
/// the block has no more arms than parameters, or nothing varies.
pub(crate) fn importance(fit: &Fit, domain: &Domain, tried: &Tried, block: usize) -> Option<Vec<f64>> {
    let parameters = &domain.blocks[block];
    let sites: Vec<_> = fit.rated.iter().map(|(arm, _)| &tried[*arm].site).filter(|site| site.block == block).collect();
    sites.get(parameters.len())?;
    let mut variances = vec![0.0; parameters.len()];
    for site in sites.into_iter().take(ARMS) {
        for (place, parameter) in parameters.iter().enumerate() {
            let predict = |step: usize| {
                let mut site = site.clone();
                site.positions[place] = parameter.position(parameter.quantile((step as f64 + 0.5) / STEPS as f64));
                fit.process.mean(&site)
            };
            let means: Vec<f64> = (0..STEPS).map(predict).collect();
            let centre = means.iter().sum::<f64>() / STEPS as f64;
            variances[place] += means.iter().map(|mean| (mean - centre).powi(2)).sum::<f64>();
        }
    }
    let total: f64 = variances.iter().sum();
    (total > 0.0).then(|| variances.iter().map(|variance| variance / total).collect())
}
