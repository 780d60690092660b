//! Chooses each frame's scheme, users, layers and rates, and designs its precoder.

mod allocation;
mod convolutional;
mod custom;
mod fairness;
mod information;
mod loading;
mod outer_loop;
pub(super) mod timing;
pub(super) mod uplink_rate;

use super::Settings;
use super::settings::Technique;
use crate::Result;
use crate::dsp::{Antennas, Carriers, Grid, MAX_USERS, Qam, USUAL_LAYERS};
use crate::fec::{Code, CodeRate};
use crate::precoding::block_code::MAX_CODE_LAYERS;
use crate::precoding::pulse::Pulse;
use crate::precoding::{
    Allocation, Criterion, Design, MU_RZF, MU_THP, OSTBC, Options, Ordering, PLAIN, Precoder, Problem,
    Scheme, THP,
};
use arrayvec::ArrayVec;
use custom::Designer;
pub(crate) use custom::{Background, Task};
use fairness::Shares;
use outer_loop::OuterLoop;

/// Each frame, a few choices are tried against the present one: all of them within this many frames.
const SEARCH_FRAMES: usize = 6;
const LEAST_CHALLENGERS: usize = 4;
/// Under LDPC the header gives the gain, and every block spans a frame in which decisions refine it.
const LDPC_GAIN_ERROR: f32 = 0.007;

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
    pub origin: Origin,
}

/// The reports that a design rests on.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Origin {
    /// For each user: the frame that was measured, and when it was sounded and its report arrived.
    pub reports: [(u64, (f64, f64)); MAX_USERS],
}

#[derive(Debug, Clone, Copy)]
struct Choice {
    scheme: usize,
    users: Users,
    layers_per_user: usize,
    /// Which of the orders of the users to keep across the whole band, if any.
    order: Option<usize>,
}

/// What a frame is planned to give each user.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Rates {
    /// Under LDPC, for the longest blocks.
    pub code_rates: [f32; MAX_USERS],
    /// The data bits per subcarrier that are expected to get through.
    carried: [f32; MAX_USERS],
}

impl Rates {
    fn worth(&self, weights: [f32; MAX_USERS]) -> f32 {
        self.carried.iter().zip(weights).map(|(carried, weight)| carried * weight).sum()
    }
}

pub(crate) struct Scheduler {
    pub settings: Settings,
    antennas: Antennas,
    schemes: Vec<(&'static Scheme, [OuterLoop; MAX_USERS])>,
    /// All that rate control may choose from; empty without it.
    choices: Vec<Choice>,
    current: usize,
    next_challenger: usize,
    shares: Shares,
    trial: Precoder,
    /// The precoder and the rates of the frame last planned.
    pub precoder: Precoder,
    pub rates: Rates,
    pub origin: Origin,
    /// Under a precoder that a user wrote.
    designer: Option<Designer>,
}

/// Whether a search shares out the band, which chooses among users and layers by itself.
fn allocates(settings: &Settings, scheme: &Scheme) -> bool {
    settings.fec() == Code::Ldpc && scheme.aims_at_each_user() && settings.subcarrier_sets == 1
}

/// The choices that one scheme has.
fn choices_of(
    settings: &Settings,
    antennas: Antennas,
    (index, scheme): (usize, &Scheme),
    choices: &mut Vec<Choice>,
) {
    let allocates = allocates(settings, scheme);
    for users in (1..=Users::MAX >> (MAX_USERS - antennas.users))
        .filter(|users| scheme.is_multiuser || users.count_ones() == 1)
    {
        let served = Antennas { users: users.count_ones() as usize, ..antennas };
        if (scheme.unmet_need)(&served).is_some() && served.users > 1 {
            continue;
        }
        // The convolutional code keeps to what a header of version 1 can say, if the users allow.
        let most = match settings.fec() {
            _ if scheme.is_block_coded() => 1,
            Code::Conv => served.layers_per_user().min(USUAL_LAYERS),
            Code::Ldpc => served.most_layers_per_user(),
        };
        let choice = |layers_per_user, order| Choice { scheme: index, users, layers_per_user, order };
        choices.extend((if allocates { most } else { 1 }..=most).map(|layers| choice(layers, None)));
        // Sorting by subband evens the users out. One order for the band makes them unequal,
        // but each more even across its subcarriers, which suits one constellation for the band.
        let may_sort = scheme.folds
            && !allocates
            && settings.ordering != Some(Ordering::Natural)
            && settings.subcarrier_sets == 1;
        if may_sort && served.users == antennas.users && (2..=USUAL_LAYERS).contains(&served.users) {
            choices.extend((0..(1..=served.users).product()).map(|order| choice(most, Some(order))));
        }
    }
}

impl Scheduler {
    /// With a `background`, a user's precoder works there, and frames take its newest design.
    pub fn new(settings: &Settings, background: Option<&Background>) -> Result<Self> {
        let antennas = settings.antennas();
        let mut schemes =
            settings.fixed_scheme()?.map_or(vec![&MU_THP, &MU_RZF, &THP, &PLAIN], |scheme| vec![scheme]);
        if schemes.len() > 1 && (2..=MAX_CODE_LAYERS).contains(&antennas.tx) {
            schemes.push(&OSTBC);
        }
        let mut choices = Vec::new();
        for scheme in schemes.iter().copied().enumerate().filter(|_| settings.adapts()) {
            choices_of(settings, antennas, scheme, &mut choices);
        }
        if settings.adapts() && settings.fec() == Code::Ldpc {
            // Now, and not while a radio waits for its first frame.
            std::sync::LazyLock::force(&information::INFORMATION);
        }
        let outer_loop = OuterLoop::new(settings.fec(), settings.uses(Technique::Harq));
        let designer = match schemes[0].design {
            Design::Custom(prototype) => Some(Designer::new(schemes[0].name, prototype, background.cloned())),
            _ => None,
        };
        Ok(Self {
            designer,
            origin: Origin::default(),
            settings: settings.clone(),
            antennas,
            schemes: schemes.into_iter().map(|scheme| (scheme, [outer_loop; MAX_USERS])).collect(),
            choices,
            current: 0,
            next_challenger: 0,
            shares: Shares::default(),
            trial: Precoder::default(),
            precoder: Precoder::default(),
            rates: Rates::default(),
        })
    }

    /// Whether it designs for the predicted channel, and not for the last report.
    pub fn predicts(&self) -> bool {
        // A user's own precoder follows the criterion here, so that the same flags give both the same H.
        let scheme = self.schemes[0].0;
        let is_papers_design =
            self.settings.criterion == Some(Criterion::Zf) && (scheme == &MU_THP || scheme.is_custom());
        self.settings.prediction.unwrap_or(!is_papers_design)
    }

    /// Plans a frame for some of the users with data. Returns whether it is the fallback.
    pub fn plan(&mut self, situation: &Situation) -> Result<bool> {
        let needs_report = self.settings.adapts() || self.schemes[0].0.needs_report;
        let ready = situation.with_data & if needs_report { situation.with_report } else { Users::MAX };
        let (waiting, is_overdue) = self.shares.longest_waiting(situation.with_data);
        let overdue = Users::from(is_overdue) << waiting;
        let mut is_fallback = ready == 0 || overdue & !ready != 0;
        self.origin = situation.origin;
        if let Some(mut designer) = self.designer.take_if(|_| !is_fallback) {
            let is_planned = self.plan_custom(&mut designer, situation, ready, overdue);
            self.designer = Some(designer);
            is_fallback = !is_planned?;
        } else if !is_fallback && self.settings.adapts() {
            self.search(situation, ready, overdue);
        } else if !is_fallback {
            self.design_at_fixed_rate(situation, self.schemes[0].0, ready, self.antennas.layers_per_user());
        }
        if is_fallback {
            self.fall_back(situation, 1 << waiting);
        }
        let served = self.precoder.layout.streams.iter().fold(0, |served, stream| served | 1 << stream.user);
        self.shares.record(served | !situation.with_data, &self.rates.carried);
        Ok(is_fallback)
    }

    /// With no report: unprecoded, to one user. Rate control has nothing to go on, and plays safe.
    fn fall_back(&mut self, situation: &Situation, user: Users) {
        let keeps_layers = !self.settings.adapts() && self.schemes[0].0 == &THP;
        self.design_at_fixed_rate(
            situation,
            &PLAIN,
            user,
            if keeps_layers { self.antennas.layers_per_user() } else { 1 },
        );
    }

    fn design_at_fixed_rate(
        &mut self,
        situation: &Situation,
        scheme: &'static Scheme,
        users: Users,
        layers: usize,
    ) {
        let (qam, code_rate) = self.settings.fixed_rate().unwrap_or((Qam::Qpsk, CodeRate::Half));
        self.precoder.design(scheme, &problem(&self.settings, situation, &members(users), layers));
        self.set_fixed_rate(qam, code_rate);
    }

    fn set_fixed_rate(&mut self, qam: Qam, code_rate: CodeRate) {
        self.precoder.layout.set_rate(qam, code_rate);
        self.rates = Rates { code_rates: [code_rate.value(); MAX_USERS], ..Rates::default() };
    }

    /// Keeps the best of the present choice and a few others; of all, if the present one is ruled out.
    fn search(&mut self, situation: &Situation, ready: Users, overdue: Users) {
        let (count, present) = (self.choices.len(), self.current);
        let is_settled = self.is_allowed(self.choices[present], ready, overdue)
            && self.precoder.layout.scheme == self.schemes[self.choices[present].scheme].0;
        let challengers =
            if is_settled { LEAST_CHALLENGERS.max(count / SEARCH_FRAMES).min(count) } else { count };
        let first = self.next_challenger;
        self.next_challenger = (first + challengers) % count;
        let others =
            (first..first + challengers).map(|index| index % count).filter(|&index| index != present);
        let (weights, mut best) = (self.shares.weights(self.settings.fairness), None);
        for index in std::iter::once(present).chain(others) {
            if self.is_allowed(self.choices[index], ready, overdue) {
                let rates = self.assess(situation, self.choices[index], weights);
                let worth = rates.worth(weights);
                if best.is_none_or(|best| worth > best) {
                    (best, self.current, self.rates) = (Some(worth), index, rates);
                    std::mem::swap(&mut self.trial, &mut self.precoder);
                }
            }
        }
        self.rest_idle_loops();
    }

    fn rest_idle_loops(&mut self) {
        let served = |user| self.precoder.layout.streams.iter().any(|stream| stream.user == user);
        for (scheme, loops) in &mut self.schemes {
            let resting = loops
                .iter_mut()
                .enumerate()
                .filter(|&(user, _)| *scheme != self.precoder.layout.scheme || !served(user));
            resting.for_each(|(_, outer)| outer.rest());
        }
    }

    fn is_allowed(&self, choice: Choice, ready: Users, overdue: Users) -> bool {
        // A search that shares out the band starts from as many users as fit, unless fewer could
        // each have more layers.
        let is_whole = choice.users.count_ones() == ready.count_ones().min(self.antennas.tx as u32);
        let is_covered = allocates(&self.settings, self.schemes[choice.scheme].0)
            && !is_whole
            && choice.layers_per_user == 1;
        choice.users & !ready == 0 && overdue & !choice.users == 0 && !is_covered
    }

    /// Designs a choice into `trial`, and sets its rates.
    fn assess(&mut self, situation: &Situation, choice: Choice, weights: [f32; MAX_USERS]) -> Rates {
        let Self { settings, trial, .. } = self;
        let (scheme, snr_scales) =
            (self.schemes[choice.scheme].0, self.schemes[choice.scheme].1.map(OuterLoop::snr_scale));
        let users = in_order(members(choice.users), choice.order.unwrap_or(0));
        let mut problem = problem(settings, situation, &users, choice.layers_per_user);
        if choice.order.is_some() {
            problem.ordering = Ordering::Natural;
        }
        let allocation = allocates(settings, scheme).then(|| {
            allocation::Search { scheme, problem: &problem, settings, snr_scales, weights, precoder: trial }
                .run()
        });
        if allocation.is_none() {
            trial.design(scheme, &problem);
        }
        choose_rates(settings, trial, snr_scales, allocation.as_ref())
    }

    /// What acknowledgements have taught of a user's SNR under the scheme last planned.
    pub fn snr_scale(&self, user: usize) -> f32 {
        let known = self.schemes.iter().find(|(scheme, _)| *scheme == self.precoder.layout.scheme);
        known.map_or(1.0, |(_, loops)| loops[user].snr_scale())
    }

    /// Takes in the share of a user's packets that a frame of this scheme lost.
    pub fn learn(&mut self, scheme: &Scheme, user: usize, loss: f32) {
        if let Some((_, loops)) = self.schemes.iter_mut().find(|(known, _)| *known == scheme) {
            loops[user].learn(loss);
        }
    }
}

/// Sets the constellations and code rates of a design.
fn choose_rates(
    settings: &Settings,
    precoder: &mut Precoder,
    snr_scales: [f32; MAX_USERS],
    allocation: Option<&Allocation>,
) -> Rates {
    if settings.fec() == Code::Ldpc {
        let widest = if precoder.layout.can_load() && settings.uses(Technique::Qam1024) {
            Qam::Qam1024
        } else {
            Qam::Qam256
        };
        let varies_by_subband = settings.uses(Technique::Loading);
        return loading::choose(
            precoder,
            &loading::Rules { snr_scales, allocation, widest, varies_by_subband },
        );
    }
    let mut rates = Rates::default();
    for stream in 0..precoder.layout.streams.len() {
        let user = precoder.layout.streams[stream].user;
        rates.carried[user] =
            convolutional::choose(precoder, stream, snr_scales[user], settings.packet_bytes);
    }
    rates
}

fn problem<'a>(
    settings: &Settings,
    situation: &Situation<'a>,
    users: &'a [usize],
    layers_per_user: usize,
) -> Problem<'a> {
    let mut options = Options { pulse: situation.pulse, ..settings.options() };
    if settings.fec() == Code::Ldpc {
        options.gain_error = LDPC_GAIN_ERROR;
    }
    Problem {
        channel: situation.channel,
        carriers: situation.carriers,
        rx_antennas: settings.antennas().rx,
        noise_variance: 1.0,
        error_variance: situation.error_variance,
        users,
        layers_per_user,
        ordering: settings.ordering.unwrap_or(Ordering::Sorted),
        criterion: settings.criterion.unwrap_or(Criterion::Robust),
        is_on_air: true,
        options,
    }
}

/// The number of an order, read in the factorial base, says whom to put in each place.
fn in_order(mut users: ArrayVec<usize, MAX_USERS>, mut order: usize) -> ArrayVec<usize, MAX_USERS> {
    for place in 0..users.len() {
        let left = users.len() - place;
        users.swap(place, place + order % left);
        order /= left;
    }
    users
}

fn members(users: Users) -> ArrayVec<usize, MAX_USERS> {
    (0..MAX_USERS).filter(|user| users >> user & 1 == 1).collect()
}
