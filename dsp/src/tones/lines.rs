//! The few tones that stand out of a fine spectrum.

/// Enough for two tones, their distortion and what else competes with them.
const MOST: usize = 8;
/// Below this are hum and sub-audio squelch tones, which compete with nothing.
const LOWEST_RIVAL_HZ: f32 = 290.0;
/// Within this distance, a peak that is [`SKIRT_RATIO`] times weaker is a side lobe.
const SKIRT_HZ: f32 = 130.0;
const SKIRT_RATIO: f32 = 12.0;

/// A peak of a spectrum.
#[derive(Debug, Clone, Copy, Default)]
pub struct Line {
    pub hz: f32,
    /// The square of the amplitude.
    pub power: f32,
    /// Power over the noise floor. At one given frequency noise exceeds `x` with probability
    /// e⁻ˣ, so this is also the log-likelihood of a tone against none, in nats.
    pub snr: f32,
}

impl Line {
    /// The share by which the line is higher than `nominal` Hz.
    pub fn offset(&self, nominal: f32) -> f32 {
        self.hz / nominal - 1.0
    }
}

/// The lines of one span, those with the best SNR first.
#[derive(Debug, Clone, Copy)]
pub struct Lines {
    lines: [Line; MOST],
    count: usize,
    /// Peaks that are closer together than this are one line.
    width_hz: f32,
    /// The SNR that the highest peaks of noise reach.
    noise_peak: f32,
    /// The power of all that sounds above 300 Hz.
    pub total: f32,
    /// The part of it from 900 to 2100 Hz, where FFSK has nearly all its power.
    pub middle: f32,
    /// The part of it that the noise floor accounts for.
    noise: f32,
}

impl Lines {
    pub(super) fn new(
        width_hz: f32,
        noise_peak: f32,
        [total, middle]: [f32; 2],
        noise: f32,
    ) -> Self {
        Self {
            lines: [Line::default(); MOST],
            count: 0,
            width_hz,
            noise_peak,
            total,
            middle,
            noise,
        }
    }

    /// Takes in a peak, unless it is part of a stronger one or there are enough better ones.
    pub(super) fn offer(&mut self, line: Line) {
        let width_hz = self.width_hz;
        let hides = |strong: &Line, weak: &Line| {
            let apart = (strong.hz - weak.hz).abs();
            apart < width_hz && strong.power >= weak.power
                || apart < SKIRT_HZ && strong.power > SKIRT_RATIO * weak.power
        };
        let is_full = self.count == MOST && self.lines[MOST - 1].snr >= line.snr;
        if is_full || self.iter().any(|other| hides(&other, &line)) {
            return;
        }
        let mut kept = 0;
        for at in 0..self.count {
            self.lines[kept] = self.lines[at];
            kept += usize::from(!hides(&line, &self.lines[at]));
        }
        let place = self.lines[..kept].partition_point(|other| other.snr >= line.snr);
        self.count = MOST.min(kept + 1);
        self.lines.copy_within(place..self.count - 1, place + 1);
        self.lines[place] = line;
    }

    pub fn iter(&self) -> impl Iterator<Item = Line> + '_ {
        self.lines[..self.count].iter().copied()
    }

    /// The best line that differs from `hz` by no more than the share `tolerance`.
    pub fn near(&self, hz: f32, tolerance: f32) -> Option<Line> {
        self.iter().find(|line| line.offset(hz).abs() <= tolerance)
    }

    /// Whether `line` cannot be told from a tone at `hz`.
    pub fn is_at(&self, line: &Line, hz: f32) -> bool {
        (line.hz - hz).abs() < self.width_hz
    }

    /// Whether `line` is the tone at `hz`, or a harmonic that distortion makes of it.
    pub fn comes_from(&self, line: &Line, hz: f32) -> bool {
        self.is_at(line, hz * (line.hz / hz).round().max(1.0))
    }

    /// The power of the strongest line that is not `expected`, less what noise could explain.
    /// A signalling tone has no rival; a harmonic of a voice, of music or of data has many.
    pub fn rival(&self, expected: impl Fn(&Line) -> bool) -> f32 {
        let rivals = self.iter().filter(|line| line.hz >= LOWEST_RIVAL_HZ && !expected(line));
        rivals.map(|line| line.power * (1.0 - self.noise_peak / line.snr)).fold(0.0, f32::max)
    }

    /// The share of all sound that is neither noise nor an `expected` line. It is about 0 for a
    /// signal at any SNR, while a voice has its other harmonics there, however weak each is.
    pub fn foreign(&self, expected: impl Fn(&Line) -> bool) -> f32 {
        let explained: f32 = self.iter().filter(expected).map(|line| line.power).sum();
        1.0 - (explained + self.noise) / self.total
    }

    /// Whether `line` is but one peak in the hump of FFSK data. The floor under such a hump comes
    /// out too low, so that its peaks seem to stand out.
    pub fn is_in_data(&self, line: &Line) -> bool {
        let hump = self.middle - line.power;
        hump > line.power && hump > 2.0 * (self.total - self.middle)
    }

    /// Whether `line` is far beyond what noise alone does in years.
    pub fn is_certain(&self, line: &Line) -> bool {
        line.snr >= 2.5 * self.noise_peak
    }
}
