package replies

import (
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// Waiting counts the requests for help that nobody has dealt with, whatever alert they answer.
func (d Service) Waiting() (int, error) {
	return db.One[int](d.DB, `SELECT COUNT(*) FROM replies WHERE needs_help = 1 AND handled_at = 0`)
}

// WaitingFor is Waiting for an actor, who may be limited to a site.
func (d Service) WaitingFor(by auth.Actor) (int, error) {
	if !by.Limited() {
		return d.Waiting()
	}
	theirs, err := d.waiting(by, 0)
	return len(theirs), err
}

func (d Service) waiting(by auth.Actor, alert int64) ([]Reply, error) {
	all, err := db.All[Reply](d.DB,
		selectReplies+`WHERE needs_help = 1 AND handled_at = 0 AND `+forAlert+` ORDER BY id`, alert, alert)
	if err != nil {
		return nil, err
	}
	return d.sift(by, all, len(all))
}

// Unclear returns an alert's latest replies that only a person can read, so that they are not lost among the OKs.
func (d Service) Unclear(by auth.Actor, alert int64, most int) ([]Named, error) {
	unclear, err := db.All[Reply](d.DB,
		selectReplies+`WHERE meaning = 'unclear' AND handled_at = 0 AND `+forAlert+` ORDER BY id DESC LIMIT ?`,
		alert, alert, depth(by, most))
	if err == nil {
		unclear, err = d.sift(by, unclear, most)
	}
	if err != nil {
		return nil, err
	}
	return d.named(by, unclear)
}
