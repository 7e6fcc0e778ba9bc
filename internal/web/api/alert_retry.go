package api

import (
	"context"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
)

// Retried is the result of sending an alert's failed deliveries again.
type Retried struct {
	ID      string `json:"id" doc:"The alert's id"`
	Retried int    `json:"retried" doc:"How many deliveries were queued again. Any that must no longer go are then canceled"`
}

func (s *server) retryAlert(ctx context.Context, by auth.Actor, in *idOnlyInput) (Retried, error) {
	id, err := parseID[alerts.ID]("alert", in.ID)
	if err != nil {
		return Retried{}, err
	}
	count, err := s.Alerts.Retry(ctx, auth.Caller{Actor: by, Key: in.Key}, id)
	return Retried{formatID(id), count}, err
}
