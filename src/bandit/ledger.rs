//! The resources: what is used, what pulls in flight have reserved, and whether another pull fits.

use super::options::{SetupError, check_amount};

/// Something that pulls consume, of which there is only so much.
#[derive(Clone, Debug, PartialEq)]
pub struct Resource {
    limit: f64,
    most: Option<f64>,
    most_by_arm: Vec<(usize, f64)>,
    metered: bool,
}

impl Resource {
    /// Pulls reserve the most that any has used so far, so a dearer one can pass the limit.
    pub fn new(limit: f64) -> Self {
        Self { limit, most: None, most_by_arm: Vec::new(), metered: false }
    }

    /// A resource that runs out by itself, as time does. Report what is left with [`Bandit::set_remaining`]; what you
    /// tell for each pull then only says which arms are dear.
    ///
    /// [`Bandit::set_remaining`]: super::Bandit::set_remaining
    pub fn metered(limit: f64) -> Self {
        Self { metered: true, ..Self::new(limit).at_most_per_pull(0.0) }
    }

    /// Declares the most that one pull can use. If that is true, the limit is never exceeded.
    #[must_use]
    pub fn at_most_per_pull(self, most: f64) -> Self {
        Self { most: Some(most), ..self }
    }

    /// As [`at_most_per_pull`](Self::at_most_per_pull), for one arm.
    #[must_use]
    pub fn at_most_for_arm(mut self, arm: usize, most: f64) -> Self {
        self.most_by_arm.push((arm, most));
        self
    }
}

#[derive(Debug)]
struct Account {
    limit: f64,
    metered: bool,
    declared: Vec<Option<f64>>,
    most_seen: f64,
    used: f64,
    /// By the pulls in flight that declared their most; the others are counted.
    reserved: f64,
    undeclared_in_flight: usize,
    used_by_arm: Vec<f64>,
    used_by_pulls: f64,
}

impl Account {
    fn reserved(&self) -> f64 {
        self.reserved + self.undeclared_in_flight as f64 * self.most_seen
    }

    fn has_room(&self, arm: usize, share: f64) -> bool {
        let ration = self.limit * share;
        let reserved = self.reserved();
        // Sums of reservations round differently from the same amounts added as they arrive.
        let rounding = if reserved.fract() == 0.0 { 0.0 } else { ration * 1e-12 };
        match self.declared[arm] {
            _ if self.metered => self.used < ration,
            most => self.used + reserved + rounding + most.unwrap_or(self.most_seen) <= ration,
        }
    }
}

#[derive(Debug)]
pub(crate) struct Ledger {
    accounts: Vec<Account>,
    in_flight: usize,
    started: usize,
}

impl Ledger {
    pub(crate) fn new(arms: usize, resources: &[Resource]) -> Result<Self, SetupError> {
        let open = |resource: &Resource| {
            check_amount("a limit", resource.limit)?;
            let mut declared = vec![resource.most; arms];
            for &(arm, most) in &resource.most_by_arm {
                *declared.get_mut(arm).ok_or_else(|| SetupError(format!("there is no arm {arm} among {arms}")))? =
                    Some(most);
            }
            declared.iter().flatten().try_for_each(|&most| check_amount("the most per pull", most))?;
            let (limit, metered, used_by_arm) = (resource.limit, resource.metered, vec![0.0; arms]);
            Ok(Account {
                limit,
                metered,
                declared,
                most_seen: 0.0,
                used: 0.0,
                reserved: 0.0,
                undeclared_in_flight: 0,
                used_by_arm,
                used_by_pulls: 0.0,
            })
        };
        Ok(Self { accounts: resources.iter().map(open).collect::<Result<_, _>>()?, in_flight: 0, started: 0 })
    }

    /// The first resource of which a pull of `arm` could take the total past `share` of the limit.
    pub(crate) fn lacking(&self, arm: usize, share: f64) -> Option<usize> {
        self.accounts.iter().position(|account| !account.has_room(arm, share))
    }

    /// The first metered resource of which `share` has gone. No pull in flight can give any of it back.
    pub(crate) fn elapsed(&self, share: f64) -> Option<usize> {
        self.accounts.iter().position(|account| account.metered && !account.has_room(0, share))
    }

    /// Whether the limits should pay for so many pulls in all, going by those so far or else by what is declared.
    pub(crate) fn pays_for(&self, pulls: usize) -> bool {
        self.accounts.iter().all(|account| {
            let each = match self.started {
                0 => account.declared[0].unwrap_or(0.0),
                // Time says nothing of a pull's cost until one has ended. Lists often begin with their cheapest arms,
                // which then have the best chance of giving any result at all.
                started if account.metered && started == self.in_flight => 0.0,
                started if account.metered => account.used / started as f64,
                started => (account.used + account.reserved()) / started as f64,
            };
            // A limit that is just enough must not fail by rounding.
            each * pulls as f64 <= account.limit * (1.0 + 1e-9)
        })
    }

    pub(crate) fn is_timed(&self) -> bool {
        self.accounts.iter().any(|account| account.metered)
    }

    pub(crate) fn in_flight(&self) -> usize {
        self.in_flight
    }

    pub(crate) fn reserve(&mut self, arm: usize) {
        self.in_flight += 1;
        self.started += 1;
        for account in &mut self.accounts {
            match account.declared[arm] {
                Some(most) => account.reserved += most,
                None => account.undeclared_in_flight += 1,
            }
        }
    }

    /// Swaps a reservation for what was really used.
    pub(crate) fn settle(&mut self, arm: usize, consumption: &[f64]) {
        assert_eq!(consumption.len(), self.accounts.len(), "tell needs one amount for each resource");
        self.in_flight -= 1;
        for (account, &amount) in self.accounts.iter_mut().zip(consumption) {
            let amount = amount.max(0.0);
            match account.declared[arm] {
                Some(_) if self.in_flight == 0 => account.reserved = 0.0,
                Some(most) => account.reserved -= most,
                None => account.undeclared_in_flight -= 1,
            }
            account.most_seen = account.most_seen.max(amount);
            account.used_by_arm[arm] += amount;
            account.used_by_pulls += amount;
            if !account.metered {
                account.used += amount;
            }
        }
    }

    /// Counts an amount that no pull will be heard to have used.
    pub(crate) fn charge(&mut self, resource: usize, amount: f64) {
        self.accounts[resource].used += amount;
    }

    pub(crate) fn used(&self, resource: usize) -> f64 {
        self.accounts[resource].used
    }

    pub(crate) fn set_limit(&mut self, resource: usize, limit: f64) {
        self.accounts[resource].limit = limit;
    }

    pub(crate) fn set_remaining(&mut self, resource: usize, remaining: f64) {
        self.accounts[resource].used = self.accounts[resource].limit - remaining;
    }

    /// The largest share of any resource that is used or reserved, where 1 leaves room for at most one more pull.
    pub(crate) fn share_gone(&self) -> f64 {
        let share = |account: &Account| {
            let last_pull =
                account.declared.iter().map(|most| most.unwrap_or(account.most_seen)).fold(f64::MAX, f64::min);
            (account.used + account.reserved()) / (account.limit - last_pull).max(f64::MIN_POSITIVE)
        };
        self.accounts.iter().map(share).fold(0.0, f64::max)
    }

    pub(crate) fn limits(&self) -> Vec<f64> {
        self.accounts.iter().map(|account| account.limit).collect()
    }

    /// What `arm`'s pulls have used, in one number. A resource weighs more the faster it is running out, and all arms
    /// together come to 1.
    pub(crate) fn share_of_spending(&self, arm: usize) -> f64 {
        let (mut weighted, mut weights) = (0.0, 0.0);
        for account in self.accounts.iter().filter(|account| account.used_by_pulls > 0.0) {
            let weight = (account.used_by_pulls / account.limit).powi(4).max(f64::MIN_POSITIVE);
            weighted += weight * account.used_by_arm[arm] / account.used_by_pulls;
            weights += weight;
        }
        if weights > 0.0 && weights.is_finite() { weighted / weights } else { 0.0 }
    }
}
