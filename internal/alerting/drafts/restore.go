package drafts

import (
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// AfterRestore stops a backup's open drafts from being sent automatically, and notifies no one. A draft that could have been
// sent since the backup is ended. A draft for a future time may have been canceled since, so it is held for a director.
func (s *Service) AfterRestore(tx *db.Tx, by auth.Actor) (ended, held []ID, err error) {
	open, err := db.All[ID](tx, `SELECT id FROM drafts WHERE due_at > 0 ORDER BY id`)
	for i := 0; i < len(open) && err == nil; i++ {
		tr := s.newTransition(tx, by)
		d := &tr.draft
		if *d, err = load(tx, open[i]); err != nil {
			break
		}
		if !d.Content.SendAt.After(tr.now) {
			ended = append(ended, d.ID)
			err = tr.end(Missed, "Tocsin was restored from a backup, so it is not known whether this was sent.")
			continue
		}
		held = append(held, d.ID)
		d.State, d.Approved, d.Digest, d.Due = Waiting, Signature{}, "", d.Content.SendAt.Add(s.Grace)
		d.Why = "Tocsin was restored from a backup, so it is not known whether this was canceled."
		d.Holds++
		err = tr.saveAndJournal("draft.held")
	}
	return ended, held, err
}
