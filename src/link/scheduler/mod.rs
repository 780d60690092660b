//! Chooses each frame's scheme, users, layers and rates, and designs its precoder.

mod outer_loop;
mod rate;

use super::Settings;
use crate::Result;
use crate::dsp::{Antennas, Carriers, Grid, MAX_LAYERS, MAX_USERS, Qam};
use crate::fec::CodeRate;
use crate::precoding::pulse::Pulse;
use crate::precoding::{
    Criterion, MU_RZF, MU_THP, OSTBC, Options, Ordering, PLAIN, Precoder, Problem, Scheme, THP,
};
use arrayvec::ArrayVec;
use outer_loop::OuterLoop;

/// Each frame, a few choices are tried against the present one: all of them within this many frames.
const SEARCH_FRAMES: usize = 6;
const LEAST_CHALLENGERS: usize = 4;
/// A user with data is served at least this often, however little that carries.
const MAX_WAIT_FRAMES: u32 = 64;

/// A set of users, one bit each.
pub(crate) type Users = u8;

/// What is known when a frame is planned.
pub(crate) struct Situation<'a> {
    /// All users' channels in units of their noise; zero where there is no report.
    pub channel: &'a Grid,
    pub error_variance: [f32; MAX_USERS],
    pub carriers: &'a Carriers,
    pub pulse: Pulse,
    pub with_data: Users,
    pub with_report: Users,
}

#[derive(Debug, Clone, Copy)]
struct Choice {
    scheme: usize,
    users: Users,
    layers_per_user: usize,
    /// Which of the orders of the users to keep across the whole band, if any.
    order: Option<usize>,
}

pub(crate) struct Scheduler {
    settings: Settings,
    antennas: Antennas,
    schemes: Vec<(&'static Scheme, [OuterLoop; MAX_USERS])>,
    /// All that rate control may choose from; empty without it.
    choices: Vec<Choice>,
    current: usize,
    next_challenger: usize,
    /// Frames since each user was served.
    waits: [u32; MAX_USERS],
    trial: Precoder,
    /// The precoder of the frame last planned.
    pub precoder: Precoder,
}

impl Scheduler {
    pub fn new(settings: &Settings) -> Result<Self> {
        let antennas = settings.antennas();
        let schemes = match settings.fixed_scheme()? {
            Some(scheme) => vec![scheme],
            None if (2..=MAX_LAYERS).contains(&antennas.tx) => vec![&MU_THP, &MU_RZF, &THP, &PLAIN, &OSTBC],
            None => vec![&MU_THP, &MU_RZF, &THP, &PLAIN],
        };
        let mut choices = Vec::new();
        for (index, scheme) in schemes.iter().enumerate().filter(|_| settings.adapts()) {
            for users in
                (1..1u8 << antennas.users).filter(|users| scheme.is_multiuser || users.count_ones() == 1)
            {
                let served = Antennas { users: users.count_ones() as usize, ..antennas };
                let fits = (scheme.unmet_need)(&served).is_none() || served.users == 1;
                let layers = 1..=if fits { served.layers_per_user() } else { 0 };
                let choice = |layers_per_user, order| Choice { scheme: index, users, layers_per_user, order };
                choices.extend(layers.map(|layers| choice(layers, None)));
                // Sorting by subband evens the users out. One order for the band makes them unequal,
                // but each more even across its subcarriers, and rate control can use either.
                let may_sort = scheme.folds
                    && settings.ordering != Some(Ordering::Natural)
                    && settings.subcarrier_sets == 1;
                if may_sort && fits && served.users == antennas.users && served.users > 1 {
                    let orders = 0..(1..=served.users).product();
                    choices.extend(orders.map(|order| choice(served.layers_per_user(), Some(order))));
                }
            }
        }
        Ok(Self {
            settings: settings.clone(),
            antennas,
            schemes: schemes.into_iter().map(|scheme| (scheme, Default::default())).collect(),
            choices,
            current: 0,
            next_challenger: 0,
            waits: [0; MAX_USERS],
            trial: Precoder::default(),
            precoder: Precoder::default(),
        })
    }

    /// Whether it designs for the predicted channel, and not for the last report.
    pub fn predicts(&self) -> bool {
        let is_papers_design = self.settings.criterion == Some(Criterion::Zf) && self.schemes[0].0 == &MU_THP;
        self.settings.prediction.unwrap_or(!is_papers_design)
    }

    /// Plans a frame for some of the users with data. Returns whether it is the fallback.
    pub fn plan(&mut self, situation: &Situation) -> bool {
        let needs_report = self.settings.adapts() || self.schemes[0].0.needs_report;
        let ready = situation.with_data & if needs_report { situation.with_report } else { Users::MAX };
        let waiting =
            members(situation.with_data).into_iter().max_by_key(|&user| (self.waits[user], MAX_USERS - user));
        let longest_waiting: Users = 1 << waiting.unwrap_or(0);
        let overdue = if self.waits[waiting.unwrap_or(0)] >= MAX_WAIT_FRAMES { longest_waiting } else { 0 };
        let is_fallback = ready == 0 || overdue & !ready != 0;
        if is_fallback {
            self.fall_back(situation, longest_waiting);
        } else if self.settings.adapts() {
            self.search(situation, ready, overdue);
        } else {
            self.design(situation, self.schemes[0].0, ready, self.antennas.layers_per_user(), None);
            self.adopt_at_fixed_rate();
        }
        for (user, wait) in self.waits.iter_mut().enumerate() {
            let is_served = self.precoder.layout.streams.iter().any(|stream| stream.user == user);
            *wait = if is_served { 0 } else { wait.saturating_add(1) };
        }
        is_fallback
    }

    /// With no report: unprecoded, to one user. Rate control has nothing to go on, and plays safe.
    fn fall_back(&mut self, situation: &Situation, user: Users) {
        let layers = if self.settings.adapts() || self.schemes[0].0 != &THP {
            1
        } else {
            self.antennas.layers_per_user()
        };
        self.design(situation, &PLAIN, user, layers, None);
        self.adopt_at_fixed_rate();
    }

    fn adopt_at_fixed_rate(&mut self) {
        let (qam, code_rate) = self.settings.fixed_rate().unwrap_or((Qam::Qpsk, CodeRate::Half));
        self.trial.layout.set_rate(qam, code_rate);
        std::mem::swap(&mut self.trial, &mut self.precoder);
    }

    /// Keeps the best of the present choice and a few others; of all, if the present one is ruled out.
    fn search(&mut self, situation: &Situation, ready: Users, overdue: Users) {
        let is_allowed = |choice: Choice| choice.users & !ready == 0 && overdue & !choice.users == 0;
        let (count, present) = (self.choices.len(), self.current);
        let is_settled = is_allowed(self.choices[present])
            && self.precoder.layout.scheme == self.schemes[self.choices[present].scheme].0;
        let (first, challengers) = (
            self.next_challenger,
            if is_settled { LEAST_CHALLENGERS.max(count / SEARCH_FRAMES).min(count) } else { count },
        );
        self.next_challenger = (first + challengers) % count;
        let others =
            (first..first + challengers).map(|index| index % count).filter(|&index| index != present);
        let mut best = -1.0;
        for index in std::iter::once(present).chain(others) {
            let choice = self.choices[index];
            if is_allowed(choice) {
                let carried = self.assess(situation, choice);
                if carried > best {
                    (best, self.current) = (carried, index);
                    std::mem::swap(&mut self.trial, &mut self.precoder);
                }
            }
        }
        for (index, (_, loops)) in self.schemes.iter_mut().enumerate() {
            let chosen = self.choices[self.current];
            let resting = loops
                .iter_mut()
                .enumerate()
                .filter(|(user, _)| index != chosen.scheme || chosen.users >> user & 1 == 0);
            resting.for_each(|(_, outer)| outer.rest());
        }
    }

    /// Designs a choice into `trial`, sets its rates, and returns what it is predicted to carry.
    fn assess(&mut self, situation: &Situation, choice: Choice) -> f32 {
        let (scheme, loops) = self.schemes[choice.scheme];
        self.design(situation, scheme, choice.users, choice.layers_per_user, choice.order);
        (0..self.trial.layout.streams.len())
            .map(|stream| {
                let snr_scale = loops[self.trial.layout.streams[stream].user].snr_scale();
                rate::choose(&mut self.trial, stream, snr_scale, self.settings.packet_bytes)
            })
            .sum()
    }

    fn design(
        &mut self,
        situation: &Situation,
        scheme: &'static Scheme,
        users: Users,
        layers_per_user: usize,
        order: Option<usize>,
    ) {
        let (mut users, mut digits) = (members(users), order.unwrap_or(0));
        // The number of an order, read in the factorial base, says whom to put in each place.
        for place in 0..users.len() {
            let left = users.len() - place;
            users.swap(place, place + digits % left);
            digits /= left;
        }
        let problem = Problem {
            channel: situation.channel,
            carriers: situation.carriers,
            rx_antennas: self.antennas.rx,
            noise_variance: 1.0,
            error_variance: situation.error_variance,
            users: &users,
            layers_per_user,
            ordering: order.map(|_| Ordering::Natural).or(self.settings.ordering).unwrap_or(Ordering::Sorted),
            criterion: self.settings.criterion.unwrap_or(Criterion::Robust),
            is_on_air: true,
            options: Options { pulse: situation.pulse, ..self.settings.options() },
        };
        self.trial.design(scheme, &problem);
    }

    /// Takes in the share of a user's packets that a frame of this scheme lost.
    pub fn learn(&mut self, scheme: &Scheme, user: usize, loss: f32) {
        if let Some((_, loops)) = self.schemes.iter_mut().find(|(known, _)| *known == scheme) {
            loops[user].learn(loss);
        }
    }
}

fn members(users: Users) -> ArrayVec<usize, MAX_USERS> {
    (0..MAX_USERS).filter(|user| users >> user & 1 == 1).collect()
}
