package replies

import (
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// Waiting counts the requests for help that nobody has dealt with, whatever alert they answer.
func (s Service) Waiting() (int, error) {
	return db.One[int](s.DB, `SELECT COUNT(*) FROM replies WHERE needs_help = 1 AND handled_at = 0`)
}

// WaitingFor is Waiting for an actor, who may be limited to a site.
func (s Service) WaitingFor(by auth.Actor) (int, error) {
	if !by.Limited() {
		return s.Waiting()
	}
	visible, err := s.waiting(by, 0)
	return len(visible), err
}

func (s Service) waiting(by auth.Actor, alert int64) ([]Reply, error) {
	all, err := db.All[Reply](s.DB,
		selectReplies+`WHERE needs_help = 1 AND handled_at = 0 AND `+forAlert+` ORDER BY id`, alert, alert)
	if err != nil {
		return nil, err
	}
	return s.filterBySite(by, all, len(all))
}

// Unclear returns an alert's latest replies that could not be parsed, so that they are not lost among the OKs.
func (s Service) Unclear(by auth.Actor, alert int64, limit int) ([]NamedReply, error) {
	unclear, err := db.All[Reply](s.DB,
		selectReplies+`WHERE meaning = 'unclear' AND handled_at = 0 AND `+forAlert+` ORDER BY id DESC LIMIT ?`,
		alert, alert, scanLimit(by, limit))
	if err == nil {
		unclear, err = s.filterBySite(by, unclear, limit)
	}
	if err != nil {
		return nil, err
	}
	return s.withNames(by, unclear)
}
