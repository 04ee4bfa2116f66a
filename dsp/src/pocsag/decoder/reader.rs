//! Reads one word after the other, and lets clock and path learn from each.

use super::WORD;
use super::bch::{Decoded, MAX_CERTAINTY, SoftWord};
use super::clock::{Bits, Clock, Scale, WINDOW};
use super::level::Swing;
use super::path::{Estimates, LAGS, Path, soften};
use super::slip;
use super::vector::{correlation, dot, head, levels, mean, slice, smoothed};
use crate::front::Tape;
use crate::lanes::each;
use crate::pocsag::codeword::{BATCH, IDLE, PREAMBLE, SYNC};

/// A burst of noise is measured over this many bits to either side.
const BURST_REACH: usize = 3;
/// Errors in a burst count more than they show, since a level that is turned over hides most of
/// its own.
const BURST_WEIGHT: f32 = 1.6;
/// A burst that is this loud, and well above the steady noise, may have taken the place of the
/// signal. It counts for still more.
const LOUD_BURST: f32 = 0.05;
const LOUD_BURST_WEIGHT: f32 = 4.0;
/// Up to this multiple of the steady noise, a bit is learnt from in full.
const BURST: f32 = 2.0;
/// A bad word with this correlation to a preamble or a sync word is one.
const FOREIGN_MATCH: f32 = 0.8;
/// A level beyond this is no surer: it has been hit by a click.
const MAX_LEVEL: f32 = 1.7;
/// For the fit of a whole word, clicks are limited to this multiple of its peak.
const FIT_LIMIT: f32 = 1.3;
/// The logarithm of the number of codewords that noise can choose from, idle words counted in.
const CHOICE: f32 = 22.0 * std::f32::consts::LN_2;
/// The price of fitting gain and offset to a word, as a logarithm.
const FITTING: f32 = 1.5;
/// How far the level of a constant word may be off, and [`Reading::over_noise`] if it is or is not.
const CONSTANT_TOLERANCE: f32 = 0.3;
const STUCK_OVER_NOISE: f32 = -12.0;
const CONSTANT_OVER_NOISE: f32 = 3.0;
/// Odds that count as convincing for a single word.
const CONVINCING: f64 = 100.0;
/// So many bits in a row below this level are a dropout.
const SILENT_BITS: usize = 3;
const SILENT: f32 = 0.4;
/// A word that is read only at the second try is never beyond doubt.
const SECOND_TRY_DOUBT: f64 = 1e-7;
/// A word with more doubt is learnt from as it was heard, not as it was corrected.
const MAX_TEACHING_DOUBT: f64 = 0.2;
/// Where nobody knows the slot, a word with no more wrong bits is the sync word. Any other codeword
/// has at least six.
const STRAY_SYNC_ERRORS: u32 = 3;
/// On the clock or half a bit off it, data keep this close to their levels, beyond the noise.
const DATA_VARIANCE: f32 = 0.1;

/// One word as it was read.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Reading {
    pub decoded: Decoded,
    /// The log-likelihood ratio of each bit, first bit first and positive for a 1.
    pub ratios: [f32; WORD],
    /// Whether its bits miss their levels by far more than the steady noise explains.
    pub is_disturbed: bool,
    /// Whether it is disturbed and the word before was not, as by a burst or a slip.
    pub is_hit: bool,
    /// Whether it may be the seam of a slip by whole words, which leaves the others in step.
    pub may_hide_gap: bool,
    /// Whether it is an address that a message word gives if it slips by a bit or two.
    pub may_have_slipped: bool,
    /// Its place in the batch; the sync word has 0. All others have 1 while the reader is adrift.
    pub slot: usize,
    /// Whether it is the preamble or the sync word of another transmission.
    pub is_foreign: bool,
    /// The logarithm of how much likelier the audio is from a codeword than from noise.
    pub over_noise: f32,
    /// Positions on the tape.
    pub start: i64,
    pub end: i64,
    /// The signal's mean square, with full scale at 1.
    pub power: f32,
    /// The power of a bit over that of the noise on it.
    pub snr: f32,
}

impl Reading {
    /// Whether it stands where a sync word belongs.
    pub fn is_sync(&self) -> bool {
        self.slot == 0
    }

    /// The frame that a word other than the sync word stands in.
    pub fn frame(&self) -> u32 {
        (self.slot as u32 - 1) / 2
    }

    pub fn is_message(&self) -> bool {
        self.decoded.word.leading_zeros() == 0
    }

    pub fn is_address(&self) -> bool {
        !self.is_message() && ![IDLE, SYNC].contains(&self.decoded.word)
    }

    /// All zeros and all ones are codewords, but a stuck level reads the same.
    pub fn is_constant(&self) -> bool {
        [0, u32::MAX].contains(&self.decoded.word)
    }

    /// Whether noise or another signal would rarely read like this.
    pub fn is_convincing(&self) -> bool {
        // Idle and sync words at 2400 Bd, read at 1200 Bd, have a fair likeness to themselves.
        let handicap = if self.is_anchor() { CHOICE } else { 0.0 };
        self.over_noise - handicap > CONVINCING.ln() as f32
            && self.decoded.evidence > CONVINCING
            && self.decoded.doubt < 1.0 / CONVINCING
    }

    /// How clearly each bit that the code has corrected was heard otherwise.
    pub fn corrections(&self) -> impl Iterator<Item = f32> {
        let against = self.ratios.into_iter().zip(levels(self.decoded.word));
        against.map(|(ratio, sent)| -ratio * sent).filter(|&ratio| ratio > 0.0)
    }

    /// Whether at least two of its bits are wrong that were heard clearly.
    pub fn is_clearly_wrong(&self) -> bool {
        self.corrections().filter(|&ratio| ratio > MAX_CERTAINTY).count() > 1
    }

    /// Whether it is one of the two words that can hardly turn up by chance.
    pub fn is_anchor(&self) -> bool {
        self.is_sync() || self.decoded.word == IDLE
    }
}

#[derive(Debug, Clone)]
pub(super) struct Reader {
    pub clock: Clock,
    pub scale: Scale,
    pub path: Path,
    /// The place of the next word in its batch; the sync word has 0.
    pub slot: usize,
    /// Whether `slot` is a guess, as it is between a slip and the next sync word.
    pub is_adrift: bool,
    pub previous: Reading,
}

/// The audio of a word at each stage on its way to bits.
struct View {
    heard: Bits,
    white: Bits,
    estimates: Estimates,
    /// Of the noise on each level, bursts included.
    variances: [f32; WORD],
}

impl View {
    fn new(heard: Bits, path: &Path) -> Self {
        let white = path.whiten(&heard);
        let estimates = path.estimate(&white.means);
        let variances = variances(&estimates, path.variance());
        Self { heard, white, estimates, variances }
    }

    /// The view through [`Path::restored`], if that shows a dropout where this one is disturbed.
    fn of_dropout(&self, path: &Path) -> Option<(Path, Self)> {
        let steady = path.variance();
        if self.variances.iter().all(|&it| it < BURST * steady) || path.is_flat() {
            return None;
        }
        let path = path.restored()?;
        let view = Self::new(self.heard.clone(), &path);
        let mut stretches = view.estimates.levels[..WORD + SILENT_BITS - 1].windows(SILENT_BITS);
        stretches.any(|levels| levels.iter().all(|it| it.abs() < SILENT)).then_some((path, view))
    }

    /// The log-likelihood ratio of each bit.
    fn ratios(&self) -> [f32; WORD] {
        let Estimates { levels, trust, .. } = &self.estimates;
        std::array::from_fn(|at| {
            2.0 * trust * levels[at].clamp(-MAX_LEVEL, MAX_LEVEL) / self.variances[at]
        })
    }

    /// The mean of each bit.
    fn guesses(&self, path: &Path) -> [f32; WINDOW] {
        let variance = path.variance();
        self.estimates.levels.map(|level| soften(level, variance))
    }

    /// The levels of `word`, and guesses for the bits after it.
    fn levels_of(&self, word: u32, path: &Path) -> [f32; WINDOW] {
        let mut sent = self.guesses(path);
        sent[..WORD].copy_from_slice(&levels(word));
        sent
    }
}

impl Reader {
    /// The next word, once it is on the tape.
    pub fn read(&mut self, tape: &Tape) -> Option<Reading> {
        let heard = self.clock.bits(tape, &self.scale)?;
        let power = self.scale.power(&heard);
        let mut view = View::new(heard, &self.path);
        let swing = Swing::find(&view.estimates.levels, self.path.variance());
        if let Some(swing) = &swing {
            view = View::new(swing.undo(&view.heard), &self.path);
        }
        if let Some((path, restored)) = view.of_dropout(&self.path) {
            (self.path, view) = (path, restored);
        }
        let mut reading = self.judge(&view, power);
        if !reading.is_convincing()
            && let Some(plain) = self.read_plainly(&view.heard, power)
        {
            (*self, view, reading) = plain;
        }
        if reading.over_noise > 0.0 && !reading.is_constant() {
            self.learn(&view, &reading.decoded);
            self.scale.follow(self.clock.samples(tape).unwrap_or_default(), self.path.is_flat());
        } else {
            self.path.advance(&view.heard, &view.guesses(&self.path), None);
        }
        if let Some(swing) = swing.filter(|_| reading.is_convincing()) {
            self.scale.amplify(swing.at(WORD));
        }
        if reading.is_sync() {
            (self.slot, self.is_adrift) = (0, false);
        }
        reading.is_hit = reading.is_disturbed && !self.previous.is_disturbed;
        reading.may_have_slipped = reading.is_address()
            && !self.previous.is_anchor()
            && slip::may_be_message(reading.decoded.word);
        self.step(reading);
        Some(reading)
    }

    fn step(&mut self, reading: Reading) {
        self.clock.step(1);
        self.slot = (self.slot + 1) % (BATCH + 1);
        self.previous = reading;
    }

    /// Passes over a `torn` word, behind which the words come `shift` bits late.
    pub fn slip(&mut self, tape: &Tape, torn: Reading, shift: f64) {
        self.clock.shift(shift);
        self.clock.restart();
        if let Some(heard) = self.clock.bits(tape, &self.scale) {
            let view = View::new(heard, &self.path);
            self.path.advance(&view.heard, &view.guesses(&self.path), None);
        }
        self.is_adrift = true;
        self.step(torn);
    }

    /// Fills `words` with the levels from `shift` bits behind the start of the next
    /// word on, and learns nothing. Returns the squared error of all but the first of them.
    pub fn preview(&self, tape: &Tape, shift: f64, words: &mut [[f32; WORD]]) -> Option<f32> {
        let (mut clock, mut path, mut error) = (self.clock.clone(), self.path.clone(), 0.0);
        clock.shift(shift);
        for (at, word) in words.iter_mut().enumerate() {
            let view = View::new(clock.bits(tape, &self.scale)?, &path);
            *word = head(&view.estimates.levels);
            error += if at > 0 { mean(&head(&view.estimates.errors)) } else { 0.0 };
            path.advance(&view.heard, &view.guesses(&path), None);
            clock.step(1);
        }
        Some(error)
    }

    /// Whether the next word has the two levels of this transmission, in step or not.
    pub fn hears_data(&self, tape: &Tape) -> bool {
        let levels = |shift: f64| {
            let mut clock = self.clock.clone();
            clock.shift(shift);
            let white = self.path.whiten(&clock.bits(tape, &self.scale)?);
            Some(self.path.estimate(&white.means).levels)
        };
        levels(0.0).zip(levels(-0.5)).is_some_and(|(on, off)| {
            let error = |at: usize| (on[at].abs().max(off[at].abs()) - 1.0).powi(2);
            mean(&std::array::from_fn(error)) < DATA_VARIANCE + 2.0 * self.path.variance()
        })
    }

    /// A late echo of the repeating preamble or idle word teaches a model that fails on a text.
    /// So a word that is flawless without any model is taken as it is.
    fn read_plainly(&self, heard: &Bits, power: f32) -> Option<(Self, View, Reading)> {
        let path = self.path.plain(heard)?;
        let view = View::new(heard.clone(), &path);
        let reader = Self { path, ..self.clone() };
        let mut reading = reader.judge(&view, power);
        reading.decoded.doubt = reading.decoded.doubt.max(SECOND_TRY_DOUBT);
        let is_flawless = reading.is_convincing() && reading.decoded.corrected_bits == 0;
        (is_flawless && !reading.is_constant()).then_some((reader, view, reading))
    }

    fn judge(&self, view: &View, power: f32) -> Reading {
        let ratios = view.ratios();
        let soft = SoftWord::new(&ratios);
        let slot = match self.is_adrift {
            true => usize::from(soft.decode_sync().corrected_bits > STRAY_SYNC_ERRORS),
            false => self.slot,
        };
        let decoded = if slot == 0 { soft.decode_sync() } else { soft.decode() };
        let snr = self.path.snr();
        let mut reading = Reading {
            decoded,
            ratios,
            is_disturbed: mean(&head(&view.estimates.errors)) > BURST * self.path.variance(),
            slot,
            start: self.clock.position(0.0).round() as i64,
            end: self.clock.position(WORD as f64).round() as i64,
            power: power * snr / (1.0 + snr),
            snr,
            ..Reading::default()
        };
        let (estimates, sent) = (&view.estimates.levels, view.levels_of(decoded.word, &self.path));
        reading.over_noise = if reading.is_constant() {
            self.constant_over_noise(view, &decoded, &sent)
        } else {
            let choice = if reading.is_anchor() { 0.0 } else { CHOICE };
            fit_over_noise(&head(&view.white.means), &head(&self.path.expect(&sent))) - choice
        };
        let like = |word| correlation(&head(estimates), &levels(word)).abs() > FOREIGN_MATCH;
        reading.is_foreign = !reading.is_sync() && decoded.word == SYNC
            || !reading.is_convincing() && (like(PREAMBLE) || !reading.is_sync() && like(SYNC));
        reading
    }

    /// Lets clock and path learn from a word in which there is a signal.
    fn learn(&mut self, view: &View, decoded: &Decoded) {
        // A bit that was clearly heard was sent so, whatever the code says.
        let heard = slice(&view.estimates.levels);
        let clear = slice(&view.ratios().map(|ratio| ratio.abs() - MAX_CERTAINTY));
        let corrections = if decoded.doubt < MAX_TEACHING_DOUBT { heard ^ decoded.word } else { 0 };
        let sent = view.levels_of(heard ^ corrections & !clear, &self.path);

        let steady = self.path.variance();
        let noise = self.path.noise() * mean(&view.variances) / steady;
        self.clock.adjust(&head(&self.path.expect(&sent)), &view.white.slopes, noise);
        // A burst also spoils the bits that are explained by the means within it.
        let mut weights = [1.0; WORD + LAGS];
        let own: [f32; WORD] = each(|at| BURST * steady / view.variances[at]);
        for lag in 0..=LAGS {
            weights[lag..].iter_mut().zip(own).for_each(|(weight, own)| *weight = own.min(*weight));
        }
        self.path.advance(&view.heard, &sent, weights.first_chunk());
        self.path.refit();
    }

    /// A constant word at the right level says little either way if it follows a good word.
    /// Otherwise it is a stuck level.
    fn constant_over_noise(&self, view: &View, decoded: &Decoded, sent: &[f32; WINDOW]) -> f32 {
        let level = dot(&view.estimates.levels[..WORD], sent) / WORD as f32;
        let usual = mean(&view.variances) < BURST * self.path.variance();
        // Behind a capacitor a dropout looks much the same, and no real text has a word of ones.
        let distinct = self.path.is_flat() || decoded.word == 0 && decoded.corrected_bits == 0;
        let fits = usual && distinct && (level - 1.0).abs() < CONSTANT_TOLERANCE;
        if fits && self.previous.over_noise > CONVINCING.ln() as f32 {
            CONSTANT_OVER_NOISE
        } else {
            STUCK_OVER_NOISE
        }
    }

    /// A reader whose next word follows a sync word.
    pub fn after_sync(clock: Clock, scale: Scale, path: Path) -> Self {
        let previous = Reading { over_noise: CHOICE, ..Reading::default() };
        Self { clock, scale, path, slot: 1, is_adrift: false, previous }
    }
}

/// The variance of the noise on each level: the `steady` one, or more where the neighbours show
/// a burst.
fn variances(Estimates { errors, levels, .. }: &Estimates, steady: f32) -> [f32; WORD] {
    // A dropout is an error too, but it is silent and makes no bit look sure.
    let audible: [f32; WORD] = std::array::from_fn(|at| errors[at].min(levels[at] * levels[at]));
    // An echo or a voice disturbs the whole word, and a burst leaves a part of it alone.
    let quarters = audible.as_chunks::<{ WORD / 4 }>().0.iter().map(|it| it.iter().sum::<f32>());
    let usual = steady.max(3.0 * quarters.fold(f32::MAX, f32::min) / (WORD / 4) as f32);
    let (audible, errors) = (smoothed(&audible, BURST_REACH), smoothed(&head(errors), BURST_REACH));
    each(|at| {
        let loud = LOUD_BURST.max(1.5 * usual);
        let loudness = ((audible[at] - 1.3 * usual) / loud).clamp(0.0, 1.0);
        let weight = BURST_WEIGHT + loudness * (LOUD_BURST_WEIGHT - BURST_WEIGHT);
        (weight * (errors[at] - steady)).max(steady)
    })
}

/// The logarithm of how much likelier `heard` is from `expected`, at any gain, than from noise.
fn fit_over_noise(heard: &[f32; WORD], expected: &[f32; WORD]) -> f32 {
    let limit = FIT_LIMIT * expected.iter().fold(0.0, |peak, x| x.abs().max(peak));
    let likeness =
        correlation(&heard.map(|x| x.max(-limit).min(limit)), expected).clamp(0.0, 0.999);
    -((WORD - 1) as f32) / 2.0 * (1.0 - likeness * likeness).ln() - FITTING
}
