package replyparse

import (
	"flag"
	"os"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/test/testenv"
)

var samplePath = flag.String("sample", "", "measure this file of labelled replies, in the form of testdata/replies.tsv")

func TestLabelledSamples(t *testing.T) {
	if *samplePath != "" {
		measureSample(t, *samplePath)
		return
	}
	t.Run("ours", func(t *testing.T) { measureSample(t, "testdata/replies.tsv") })
	t.Run("reference", func(t *testing.T) { measureSample(t, testenv.Shared(t, "replies.tsv")) })
}

// measureSample reads lines of a label, a tab and a reply. The labels are danger, safe and read, which is neither.
func measureSample(t *testing.T, path string) {
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	type score struct{ all, help, safe int }
	var danger, safe, read score
	scores := map[string]*score{"danger": &danger, "safe": &safe, "read": &read}
	for line := range strings.Lines(string(content)) {
		label, text, _ := strings.Cut(strings.TrimSpace(line), "\t")
		s, meaning := scores[label], ParseAlertReply(text)
		if s == nil {
			continue
		}
		if s.all++; meaning.NeedsHelp() {
			s.help++
		} else if meaning.Acknowledges() {
			s.safe++
		}
		if meaning.NeedsHelp() != (label == "danger") || meaning.Acknowledges() != (label == "safe") {
			t.Logf("%s was read as %s: %s", label, meaning, text)
		}
	}
	t.Logf("totals: danger %+v, safe %+v, neither %+v", danger, safe, read)
	if danger.all == 0 || danger.safe > 0 || danger.help*100 < danger.all*85 || safe.safe*100 < safe.all*80 {
		t.Error("85% of danger must be raised, 80% of safe counted, and no danger counted as safe")
	}
}
