package pa

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"

	"github.com/tocsin/tocsin/notify"
)

const (
	synthesisTimeout = 10 * time.Second
	// optionalPhraseTimeout is shorter, so that a stuck synthesizer does not hold up a recorded Lockdown for long.
	optionalPhraseTimeout = 4 * time.Second
	defaultLanguage       = "en"
)

// A speechEngine finds a sound for each phrase: the site's recording, or else the synthesizer's.
type speechEngine struct {
	recordings  map[string][]byte // µ-law, by name
	warnings    []string          // about the recordings
	languages   []string
	synthesizer synthesizer
	// english, if set, is tried first for English.
	english *synthesizer
	cache   *synthesisCache

	timeout, optionalTimeout, preferredTimeout time.Duration
}

func newSpeechEngine(speech Speech) (*speechEngine, error) {
	synthesizer, err := newSynthesizer(speech.Command)
	if err != nil {
		return nil, err
	}
	e := &speechEngine{
		languages: speech.Languages, synthesizer: synthesizer, timeout: synthesisTimeout, optionalTimeout: optionalPhraseTimeout,
		preferredTimeout: preferredVoiceTimeout,
	}
	if len(speech.Command) == 0 {
		e.english = &flite
	}
	e.cache = newSynthesisCache(e.synthesize)
	e.recordings, e.warnings, err = readRecordings(speech.Recordings)
	return e, err
}

func (e *speechEngine) synthesize(ctx context.Context, u utterance) ([]byte, error) {
	tooSlow := fmt.Errorf("%s did not finish within %v", e.synthesizer.name(), e.timeout)
	ctx, cancel := context.WithTimeoutCause(ctx, e.timeout, tooSlow)
	defer cancel()
	return e.speak(ctx, u)
}

// selfTest tries the synthesizer, and warns of what speakers will do if it fails.
func (e *speechEngine) selfTest() []string {
	_, err := e.synthesize(context.Background(), utterance{language: defaultLanguage, text: "This is a test."})
	if err == nil {
		return e.selfTestLanguages()
	}
	effect := "PA SPEAKERS WILL SOUND A TONE BUT SAY NOTHING, as there is no working synthesizer and no recording"
	if len(e.recordings) > 0 {
		effect = "PA SPEAKERS CAN SAY ONLY WHAT IS RECORDED, without places or details, " +
			"and will sound just a tone for anything else"
	}
	const fix = "Install espeak-ng and flite, or set [speech] command to a program that reads text and writes WAV, " +
		"or list WAV files in [speech] recordings"
	return []string{fmt.Sprintf("%s: %v. %s", effect, err, fix)}
}

func (e *speechEngine) selfTestLanguages() (warnings []string) {
	for _, language := range e.languages {
		if language == defaultLanguage {
			continue
		}
		if _, err := e.synthesize(context.Background(), utterance{language: language, text: "1, 2, 3."}); err != nil {
			const warning = "PA speakers will leave out %q, except where it is recorded: %v. Install a voice for it"
			warnings = append(warnings, fmt.Sprintf(warning, language, err))
		}
	}
	return warnings
}

// A pendingSpeech is the audio of an announcement, which may still be being synthesized.
type pendingSpeech struct {
	// ready is closed once sounds and incomplete are set.
	ready  chan struct{}
	sounds [][]byte // µ-law
	// incomplete is nil if every language is among the sounds.
	incomplete *notify.Failure
	// release must be called when the speech is no longer wanted.
	release func()
}

// A phraseAudio is the audio of one phrase, from a recording or the synthesizer.
type phraseAudio struct {
	*synthesisJob
	optional bool
}

// A passageAudio is the audio of one passage, phrase by phrase.
type passageAudio struct {
	language string
	parts    []phraseAudio
}

// prepare starts on every phrase at once and does not wait.
func (e *speechEngine) prepare(content notify.Content) *pendingSpeech {
	var passages []passageAudio
	var acquired []*synthesisJob
	for _, passage := range passagesOf(content) {
		r := passageAudio{language: passage.language}
		for _, phrase := range passage.phrases {
			if sound, ok := e.recordings[passage.qualify(phrase.Recording)]; ok {
				r.parts = append(r.parts, phraseAudio{finishedJob(sound), phrase.Optional})
			} else if hasWords(phrase.Text) || phrase.Recording != "" {
				job := e.cache.acquire(utterance{language: passage.language, text: phrase.Text})
				acquired = append(acquired, job)
				r.parts = append(r.parts, phraseAudio{job, phrase.Optional})
			}
		}
		passages = append(passages, r)
	}

	optionalWait, stopWaiting := context.WithTimeout(context.Background(), e.optionalTimeout)
	s := &pendingSpeech{ready: make(chan struct{})}
	s.release = func() {
		stopWaiting()
		e.cache.release(acquired)
	}
	go func() {
		defer close(s.ready)
		s.assemble(passages, optionalWait.Done())
	}()
	return s
}

// assemble waits for every phrase until deadline, and after that only until there is one language to speak.
func (s *pendingSpeech) assemble(passages []passageAudio, deadline <-chan struct{}) {
	for _, r := range passages {
		for _, p := range r.parts {
			select {
			case <-p.done:
			case <-deadline:
			}
		}
	}
	s.collectReady(passages)
	for _, r := range passages {
		if len(s.sounds) > 0 {
			return
		}
		for _, p := range r.parts {
			if !p.optional {
				<-p.done
			}
		}
		s.collectReady(passages)
	}
}

// collectReady takes the languages that are ready.
func (s *pendingSpeech) collectReady(passages []passageAudio) {
	var missing []string
	for _, r := range passages {
		sounds, err := r.sounds()
		if err != nil {
			missing = append(missing, fmt.Sprintf("in %q, %v", r.language, err))
			continue
		}
		if len(s.sounds) > 0 {
			s.sounds = append(s.sounds, pause)
		}
		s.sounds = append(s.sounds, sounds...)
	}
	switch why := strings.Join(missing, "; "); {
	case len(missing) == 0:
		s.incomplete = nil
	case len(s.sounds) == 0:
		s.incomplete = fail(notify.NotSpoken, "%s", why)
	default:
		s.incomplete = fail(notify.PartlySpoken, "%s", why)
	}
}

// sounds returns what is ready, in order. It fails if any but an optional part is missing, or if all are.
func (r passageAudio) sounds() (sounds [][]byte, err error) {
	tooSlow := errors.New("the words could not be voiced in time")
	lastErr := tooSlow
	for _, p := range r.parts {
		phraseErr := tooSlow
		if isClosed(p.done) {
			phraseErr = p.err
		}
		switch {
		case phraseErr == nil:
			sounds = append(sounds, p.sound)
		case !p.optional:
			return nil, fmt.Errorf("a phrase has no recording, and %w", phraseErr)
		default:
			lastErr = phraseErr
		}
	}
	if len(sounds) == 0 {
		return nil, lastErr
	}
	return sounds, nil
}

func hasWords(text string) bool {
	return strings.ContainsFunc(text, func(r rune) bool { return unicode.IsLetter(r) || unicode.IsNumber(r) })
}
