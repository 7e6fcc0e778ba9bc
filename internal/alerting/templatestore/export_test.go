package templatestore

import (
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// SaveIn lets a test roll an edit back.
func (s *Service) SaveIn(tx *db.Tx, by auth.Actor, edit Edit) (Saved, error) {
	return s.save(tx, by, edit)
}
