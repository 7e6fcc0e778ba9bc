package scenario

import (
	"errors"
	"log/slog"
	"testing"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
	"github.com/tocsin/tocsin/notify"
)

func TestANodeThatStandsByCannotSendEvenAfterAReload(t *testing.T) {
	t.Parallel()
	s := sitetest.Start(t, sitetest.Options{Database: testenv.PostgresDatabase(t)})
	expectFenced := func() {
		t.Helper()
		text := notify.Message{ID: "1-1", To: s.Phone("ana"), Content: notify.Content{Text: "stale"}}
		_, err := s.Outbox.Channels[notify.SMS].Send(s.Context(), text)
		if failure, ok := errors.AsType[*notify.Failure](err); !ok || failure.Cause != notify.Interrupted || s.IsLeader() {
			t.Errorf("sending gave %v", err)
		}
		s.ExpectTexts("ana")
	}
	expectFenced()
	var err error
	s.Daemon, err = s.Reload(s.Context(), func() (*config.Config, *slog.Logger, error) { return s.Config, s.Log, nil })
	s.Must(err)
	expectFenced()
}
