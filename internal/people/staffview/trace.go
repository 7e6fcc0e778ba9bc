package staffview

import (
	"strings"

	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// traces is every row that is about one person. Finding them reads whole tables, so it is done outside any write.
type traces struct {
	who     directory.Identity
	trail   outbox.PersonDeliveries
	replies []replies.Reply
	// lastReply is the newest that has been looked at.
	lastReply replies.ID
}

func trace(r db.Reader, id string) (*traces, error) {
	// A phone that they added and removed again is known only to their deliveries.
	named := outbox.PersonDeliveries{ContactID: id}
	if err := named.Follow(r); err != nil {
		return nil, err
	}
	var used []string
	for _, d := range named.Found {
		number, _, _ := strings.Cut(d.Address, ";ext=")
		used = append(used, number)
	}
	who, err := directory.Identify(r, id, used)
	if err != nil {
		return nil, err
	}
	found := &traces{who: who, trail: outbox.PersonDeliveries{ContactID: id, Addresses: who.Own}}
	return found, found.catchUp(r)
}

func (t *traces) catchUp(r db.Reader) error {
	last, err := replies.Last(r)
	if err != nil {
		return err
	}
	more, err := replies.From(r, t.who, t.lastReply, last)
	if err != nil {
		return err
	}
	t.replies, t.lastReply = append(t.replies, more...), last
	return t.trail.Follow(r)
}
