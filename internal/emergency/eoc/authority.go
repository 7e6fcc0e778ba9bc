package eoc

import (
	"slices"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/protocols"
)

// InCommand returns the ids of the people to whom WithDirectorAuthority now gives the director's authority.
func InCommand(r db.Reader) ([]string, error) {
	callout, err := openCallout(r)
	if callout == nil || callout.Drill {
		return nil, err
	}
	return contactSet{}.with(callout.post(DirectorPost).Holder(), callout.Designee), nil
}

// checkNotSelfAppointed refuses to let an actor give the Director's post to themselves from outside its line. A shared
// desk or token names nobody, so any outsider that it appoints might be the person using it.
func (c *Callout) checkNotSelfAppointed(by auth.Actor, to string) error {
	post := c.post(DirectorPost)
	if by.Role == auth.Director || post == nil || post.Search == nil || post.Search.Find(to).ID != "" {
		return nil
	}
	switch by.ContactID {
	case "":
		return usererr.Forbidden.Errorf("%q is not in the line for %s, and this account or token is not linked to a person: "+
			"choose somebody in the line, use your own account, or ask a director", to, post.Title)
	case to:
		return usererr.Forbidden.Errorf("you are not in the line for %s, so you cannot give yourself the post: "+
			"choose somebody else, or ask a director to transfer it to you", post.Title)
	default:
		return nil
	}
}

// dropOutsider takes a former Director out of the search if only a transfer had put them in it. Otherwise they could
// take the post again just by accepting.
func (r *runner) dropOutsider(post *Post, former string) {
	listsThem := func(p config.Position) bool { return p.ID == DirectorPost && slices.Contains(p.Line, former) }
	if post.ID == DirectorPost && !slices.ContainsFunc(r.Config.EOC.Positions, listsThem) {
		post.Search.Line = slices.DeleteFunc(post.Search.Line, func(c protocols.Candidate) bool { return c.ID == former })
	}
}
