package db

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/platform/usererr"
)

func TestExplainDeniesOnlyWhatWasNotDone(t *testing.T) {
	database, failure := open(t, tempPath(t)), errors.New("secret detail")
	for name, c := range map[string]struct {
		after Class
		err   error
		want  usererr.Reason
	}{
		"a failure before anything was saved": {Progress, failure, usererr.Internal},
		"a failure after the work was saved":  {Decision, failure, usererr.OutcomeUnknown},
		"a commit with no answer":             {Progress, fmt.Errorf("%w (%w)", ErrInDoubt, failure), usererr.OutcomeUnknown},
		"a full disk":                         {Progress, fmt.Errorf("%w (%w)", ErrDiskFull, failure), usererr.DiskFull},
		"a disk that fills during the sync":   {Progress, errors.Join(ErrDiskFull, ErrUnsynced), usererr.OutcomeUnknown},
	} {
		ctx := TrackCommits(t.Context())
		must(t, database.Write(ctx, c.after, increment))
		got, unknown := Explain(ctx, c.err, "Look."), c.want == usererr.OutcomeUnknown
		if got.Reason != c.want || strings.Contains(got.Message, "secret") ||
			strings.Contains(got.Message, "did NOT") == unknown || strings.HasSuffix(got.Message, "Look.") != unknown {
			t.Errorf("%s: got reason %d, %q", name, got.Reason, got.Message)
		}
	}
}
