package api

import (
	"context"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/reports/afteraction"
)

// TimeToReach is the seconds from the decision until some shares of the audience are reached. A share that is not is null.
type TimeToReach struct {
	P50 *float64 `json:"p50"`
	P90 *float64 `json:"p90"`
	P99 *float64 `json:"p99"`
}

// AlertReach is how quickly an alert has reached people.
type AlertReach struct {
	Recipients   int         `json:"recipients"`
	Reached      int         `json:"reached"`
	AnyChannel   TimeToReach `json:"any_channel"`
	WithoutEmail TimeToReach `json:"without_email"`
	Definition   string      `json:"definition" doc:"What counts as reached"`
}

// ReachForecast is how quickly an alert should reach people.
type ReachForecast struct {
	AnyChannel   TimeToReach  `json:"any_channel"`
	WithoutEmail TimeToReach  `json:"without_email"`
	WithoutPush  *TimeToReach `json:"without_push,omitempty" doc:"The same as without_email, if no device confirms"`
	Assumptions  string       `json:"assumptions"`
}

func viewTimeToReach(latency outbox.LatencyPercentiles) TimeToReach {
	to := func(percent int) *float64 {
		if took, reached := latency.To(percent); reached {
			return new(took.Seconds())
		}
		return nil
	}
	return TimeToReach{to(50), to(90), to(99)}
}

func viewForecast(f alerts.Forecast) *ReachForecast {
	if f.AnyChannel == nil {
		return nil
	}
	view := &ReachForecast{
		AnyChannel: viewTimeToReach(f.AnyChannel), WithoutEmail: viewTimeToReach(f.WithoutEmail),
		Assumptions: alerts.ForecastAssumptions,
	}
	if f.WithoutDevices != nil {
		view.WithoutPush = new(viewTimeToReach(f.WithoutDevices))
	}
	return view
}

// getAlertReach is apart from getAlert, which scripts poll, because it reads every delivery.
func (s *server) getAlertReach(_ context.Context, by auth.Actor, in *PathID) (AlertReach, error) {
	id, err := parseID[alerts.ID]("alert", in.ID)
	if err != nil {
		return AlertReach{}, err
	}
	alert, err := s.Alerts.Get(by, id)
	if err != nil {
		return AlertReach{}, err
	}
	progress, err := afteraction.ProgressOf(s.DB, alert)
	return AlertReach{
		Recipients: alert.Recipients, Reached: progress.Reached, Definition: afteraction.ReachDefinition,
		AnyChannel: viewTimeToReach(progress.AnyChannel), WithoutEmail: viewTimeToReach(progress.WithoutEmail),
	}, err
}
