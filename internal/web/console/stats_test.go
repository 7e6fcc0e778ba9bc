package console

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
)

func TestLargeAudiencesAreCountedOneAtATimeInTheBackground(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var all statsCache
		counts := 0
		count := func() alertStats {
			counts++
			time.Sleep(time.Second) // on the bubble's clock
			return alertStats{Reached: counts}
		}
		expect := func(when, version string, reached, started int, wantFresh bool) {
			t.Helper()
			began := time.Now()
			got, fresh := all.latest(1, version, count)
			synctest.Wait()
			if got.Reached != reached || got.Counting != (reached == 0) || counts != started || fresh != wantFresh {
				t.Errorf("%s: got %+v, fresh %t, after %d counts", when, got, fresh, counts)
			}
			if time.Since(began) > 0 {
				t.Errorf("%s: the page waited", when)
			}
		}
		pass := func(d time.Duration) {
			time.Sleep(d)
			synctest.Wait()
		}
		expect("at first", "a", 0, 1, false)
		expect("for a second user", "a", 0, 1, false)
		pass(time.Second)
		expect("once counted", "a", 1, 1, true)
		pass(cooldownFactor*time.Second - 1)
		expect("during the cooldown", "b", 1, 1, false)
		pass(1)
		expect("after the cooldown", "b", 1, 2, false)
		pass(time.Hour)
		expect("with nothing new", "b", 2, 2, true)

		for id := range alerts.ID(3 * maxCachedAlerts) {
			all.latest(id+2, "b", func() alertStats { return alertStats{} })
		}
		if len(all.byAlert) > maxCachedAlerts {
			t.Errorf("%d alerts are cached", len(all.byAlert))
		}
	})
}
