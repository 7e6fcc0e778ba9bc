package pa

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/format/audio"
	"github.com/tocsin/tocsin/internal/format/spoken"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
	"github.com/tocsin/tocsin/templates"
)

// shippedPhrases returns each distinct English phrase of the five actions and the shipped templates.
func shippedPhrases() (phrases []string) {
	library := must(templates.Load(nil))
	drafts := []templates.Draft{{Kind: templates.Instruction, Chain: protocols.Chain{{Action: protocols.Hold}}}}
	for _, template := range library.Templates() {
		draft := templates.Draft{Kind: templates.Instruction, Template: template.ID, Chain: template.Chain}
		if len(draft.Chain) == 0 {
			draft.Kind = templates.Advisory
		}
		for _, blank := range template.Blanks {
			// The recognizer writes numbers as words, so an example with digits could not be scored.
			_, example, _ := strings.Cut(blank.Hint, "such as: ")
			if strings.ContainsAny(example, "0123456789") {
				example = "Monday"
			}
			draft.Fills = append(draft.Fills, templates.Fill{Name: blank.Name, Value: example})
		}
		drafts = append(drafts, draft)
	}
	for _, draft := range drafts {
		draft.Places = []string{"Science Building"}
		for _, version := range must(library.Render(draft)).Versions {
			if version.Channel == notify.PA && version.Content.Language == "en" {
				for _, phrase := range version.Content.Phrases {
					phrases = append(phrases, phrase.Text)
				}
			}
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(phrases)))
}

// BenchmarkVoices has pocketsphinx transcribe each voice as a speaker would get it: leveled, in µ-law at 8 kHz. It skips
// a voice that is not installed. See "Voices" in docs/pa.md.
func BenchmarkVoices(b *testing.B) {
	command := func(words ...string) synthesizer { return synthesizer{command: words} }
	fliteVoice := func(name string) synthesizer {
		return synthesizer{command: []string{"flite", "-voice", name, "-o", "/dev/stdout", "-t"}, asciiArgument: true}
	}
	for _, voice := range []struct {
		name string
		synthesizer
	}{
		{"espeak-ng_en-us", espeak},
		{"flite_kal16", fliteVoice("kal16")},
		{"flite_awb", fliteVoice("awb")},
		{"flite_rms", fliteVoice("rms")},
		{"flite_slt", fliteVoice("slt")},
		{"festival_slt", command("text2wave", "-eval", "(voice_cmu_us_slt_arctic_hts)")},
	} {
		b.Run(voice.name, func(b *testing.B) {
			if !voice.installed() || !command("pocketsphinx_batch").installed() {
				b.Skip("this needs the voice, pocketsphinx, pocketsphinx-en-us and ffmpeg")
			}
			for b.Loop() {
				scoreVoice(b, voice.synthesizer)
			}
		})
	}
}

func scoreVoice(b *testing.B, voice synthesizer) {
	phrases, samples := shippedPhrases(), 0
	var sounds [][]byte
	for _, phrase := range phrases {
		sound := must(voice.synthesize(b.Context(), utterance{"en", spoken.Text("en", phrase)}))
		sounds, samples = append(sounds, sound), samples+len(sound)
	}
	wrong, total := 0, 0
	for i, heard := range transcribe(b, sounds) {
		said := plainWords(phrases[i])
		wrong, total = wrong+wordErrors(said, plainWords(heard)), total+len(said)
	}
	b.ReportMetric(float64(wrong), "errors")
	b.ReportMetric(float64(total), "words")
	b.ReportMetric(float64(total*60*audio.Rate)/float64(samples), "words/min")
}

// transcribe uses the recognizer's general English model, which knows nothing of the messages. That model is for 16 kHz.
func transcribe(b *testing.B, sounds [][]byte) []string {
	const model = "/usr/share/pocketsphinx/model/en-us/"
	dir, list := b.TempDir(), ""
	for i, sound := range sounds {
		name := fmt.Sprint(i)
		resample := exec.Command("ffmpeg", "-f", "mulaw", "-ar", "8000", "-i", "-", "-f", "s16le", "-ar", "16000",
			filepath.Join(dir, name+".raw"))
		resample.Stdin = bytes.NewReader(slices.Concat(tail, sound, tail))
		must(resample.CombinedOutput())
		list += name + "\n"
	}
	heard := filepath.Join(dir, "heard")
	must(exec.Command("pocketsphinx_batch", "-hmm", model+"en-us", "-lm", model+"en-us.lm.bin", "-dict", model+"cmudict-en-us.dict",
		"-adcin", "yes", "-cepdir", dir, "-cepext", ".raw", "-ctl", writeFile(b, list), "-hyp", heard,
		"-dither", "yes", "-seed", "1", "-fwdflat", "no", "-maxhmmpf", "3000", "-maxwpf", "10").CombinedOutput())
	lines := strings.Split(strings.TrimSpace(string(must(os.ReadFile(heard)))), "\n")
	if len(lines) != len(sounds) {
		b.Fatalf("%d of %d phrases were transcribed", len(lines), len(sounds))
	}
	for i, line := range lines {
		lines[i], _, _ = strings.Cut(line, "(")
	}
	return lines
}

var plainWord = regexp.MustCompile(`[a-z']+`)

func plainWords(text string) []string { return plainWord.FindAllString(strings.ToLower(text), -1) }

// wordErrors counts the words that were changed, dropped or added.
func wordErrors(said, heard []string) int {
	row := make([]int, len(heard)+1)
	for j := range row {
		row[j] = j
	}
	for i, word := range said {
		diagonal := row[0]
		row[0] = i + 1
		for j, other := range heard {
			change := diagonal
			if word != other {
				change++
			}
			diagonal, row[j+1] = row[j+1], min(change, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(heard)]
}
