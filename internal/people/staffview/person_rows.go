package staffview

import (
	"strings"

	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// personRows holds every row about one person. Finding them scans whole tables, so it is done outside any write transaction.
type personRows struct {
	who        directory.Identity
	deliveries outbox.PersonDeliveries
	replies    []replies.Reply
	// lastReply is the newest reply that has been scanned.
	lastReply replies.ID
}

func findPersonRows(r db.Reader, id string) (*personRows, error) {
	// A phone that they added and later removed appears only in their deliveries.
	named := outbox.PersonDeliveries{ContactID: id}
	if err := named.Refresh(r); err != nil {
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
	found := &personRows{who: who, deliveries: outbox.PersonDeliveries{ContactID: id, Addresses: who.OwnAddresses}}
	return found, found.catchUp(r)
}

func (p *personRows) catchUp(r db.Reader) error {
	last, err := replies.LastID(r)
	if err != nil {
		return err
	}
	more, err := replies.FromPerson(r, p.who, p.lastReply, last)
	if err != nil {
		return err
	}
	p.replies, p.lastReply = append(p.replies, more...), last
	return p.deliveries.Refresh(r)
}
