package api

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/format/replyparse"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// Reply is a recipient's reply, exactly as it was sent.
type Reply struct {
	ID        string             `json:"id"`
	At        time.Time          `json:"at"`
	Source    replies.Source     `json:"source" enum:"sms,voice,link,app"`
	From      string             `json:"from" doc:"Empty for the pio and viewer roles"`
	Contacts  []string           `json:"contacts" doc:"Everybody on the roster with that address"`
	Names     []string           `json:"names"`
	Text      string             `json:"text"`
	Meaning   replyparse.Meaning `json:"meaning" enum:"safe,help,green,red,medical,stop,start,join,callout,unclear"`
	NeedsHelp bool               `json:"needs_help" doc:"It asks for help and has not been marked handled"`
	HandledBy string             `json:"handled_by,omitempty"`
	HandledAt time.Time          `json:"handled_at,omitzero"`
}

// ReplyList has every waiting request for help, oldest first, then other replies, newest first.
type ReplyList struct {
	Replies []Reply `json:"replies"`
	Next    string  `json:"next,omitempty" doc:"The cursor for the next page"`
}

// Person is somebody on the roster.
type Person struct {
	ID     string   `json:"id"`
	Name   string   `json:"name"`
	Phones []string `json:"phones"`
	Emails []string `json:"emails"`
	Zones  []string `json:"zones"`
}

// PersonList is a page of people.
type PersonList struct {
	People []Person `json:"people"`
	Next   string   `json:"next,omitempty" doc:"The cursor for the next page"`
}

// CursorParams selects a page of a list.
type CursorParams struct {
	PageLimit
	Cursor string `query:"cursor" maxLength:"8192" doc:"The previous page's next"`
}

type alertPageInput struct {
	PathID
	CursorParams
}

func (s *server) replyRoutes() {
	handle(s, endpoint{"listReplies", "GET /replies", "List every reply, requests for help first", 0}, s.listReplies)
	handle(s, endpoint{"handleReply", "POST /replies/{id}/handled", "Mark a request for help as handled", 0}, s.handleReply)
	handle(s, endpoint{"listAlertReplies", "GET /alerts/{id}/replies", "List an alert's replies", 0}, s.listAlertReplies)
	handle(s, endpoint{"listUnanswered", "GET /alerts/{id}/unanswered", "List who has not answered", 0}, s.listUnanswered)
}

func (s *server) listReplies(_ context.Context, by auth.Actor, in *CursorParams) (ReplyList, error) {
	return s.replyPage(by, 0, *in)
}

func (s *server) listAlertReplies(_ context.Context, by auth.Actor, in *alertPageInput) (ReplyList, error) {
	id, err := parseID[alerts.ID]("alert", in.ID)
	if err != nil {
		return ReplyList{}, err
	}
	if _, err := s.Alerts.Get(by, id); err != nil {
		return ReplyList{}, err
	}
	return s.replyPage(by, id, in.CursorParams)
}

func (s *server) replyPage(by auth.Actor, alert alerts.ID, in CursorParams) (ReplyList, error) {
	before, err := decodeCursor[replies.ID](in.Cursor)
	if err != nil {
		return ReplyList{}, err
	}
	page, err := s.Replies.List(by, replies.Query{Alert: int64(alert), Before: before, Limit: in.Limit})
	return ReplyList{Replies: mapSlice(page.Replies, viewReply), Next: encodeCursor(page.Next, page.Next == 0)}, err
}

func viewReply(r replies.NamedReply) Reply {
	return Reply{
		ID:        formatID(r.ID),
		At:        r.At,
		Source:    r.Source,
		From:      r.Address,
		Contacts:  orEmpty(r.ContactIDs),
		Names:     orEmpty(r.Names),
		Text:      r.Text,
		Meaning:   r.Meaning,
		NeedsHelp: r.Waiting(),
		HandledBy: r.HandledBy,
		HandledAt: r.HandledAt,
	}
}

func (s *server) handleReply(ctx context.Context, by auth.Actor, in *idOnlyInput) (Empty, error) {
	id, err := parseID[replies.ID]("reply", in.ID)
	if err != nil {
		return Empty{}, err
	}
	return Empty{}, s.Replies.Handle(ctx, by, id)
}

func (s *server) listUnanswered(_ context.Context, by auth.Actor, in *alertPageInput) (PersonList, error) {
	id, err := parseID[alerts.ID]("alert", in.ID)
	if err != nil {
		return PersonList{}, err
	}
	from, err := decodeCursor[directory.Cursor](in.Cursor)
	if err != nil {
		return PersonList{}, err
	}
	people, next, err := s.Alerts.Unanswered(by, id, from, in.Limit)
	view := func(p directory.ListedPerson) Person {
		return Person{p.ID, p.Name, mapSlice(p.Phones, contacts.Phone.String), orEmpty(p.Emails), orEmpty(p.Zones)}
	}
	return PersonList{People: mapSlice(people, view), Next: encodeCursor(next, next.Done())}, err
}

func encodeCursor[Cursor replies.ID | directory.Cursor](position Cursor, done bool) string {
	if done {
		return ""
	}
	encoded, _ := json.Marshal(position) // neither type can fail to encode
	return base64.RawURLEncoding.EncodeToString(encoded)
}

func decodeCursor[Cursor replies.ID | directory.Cursor](cursor string) (position Cursor, err error) {
	if cursor == "" {
		return position, nil
	}
	encoded, err := base64.RawURLEncoding.DecodeString(cursor)
	if err != nil || json.Unmarshal(encoded, &position) != nil {
		return position, usererr.Invalid.Errorf("the cursor is not one of ours: use the previous page's next, or none")
	}
	return position, nil
}
