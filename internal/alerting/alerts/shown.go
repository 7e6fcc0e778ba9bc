package alerts

import (
	"slices"

	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// Effects lists the live actions that a proposal would end in some zone, and those inside its zones that it would leave in force.
type Effects struct {
	Ends, Keeps []ID
}

func effectsOf(change inforce.Change) Effects {
	liveIDs := func(actions []inforce.Action) (ids []ID) {
		for _, action := range actions {
			if !action.Drill {
				ids = append(ids, ID(action.ID))
			}
		}
		return ids
	}
	return Effects{Ends: liveIDs(change.Replaces), Keeps: liveIDs(change.Keeps)}
}

// checkShown refuses a proposal that meets a live action which its sender was not shown, as when
// a panic button is pressed while the confirmation page is open. A Lockdown is never held up.
func (s *Service) checkShown(p proposal, req Request) error {
	if req.Previewed == nil || p.alert.Chain.Silent() {
		return nil
	}
	refuse := func(effect string, id ID) error {
		action, _ := p.change.Before.Action(inforce.ID(id))
		return usererr.Conflict.Errorf(
			"NOTHING was sent, because this would %s %s, which you had not been shown: read what will be in force, and send it again",
			effect, s.Site.describe(p.change.Before, action))
	}
	effects := effectsOf(p.change)
	for _, id := range effects.Ends {
		if !slices.Contains(req.Previewed.Ends, id) && !slices.Contains(req.Replace, id) {
			return refuse("end", id)
		}
	}
	for _, id := range effects.Keeps {
		// One that was shown as ending is kept if the sender has since taken it out of Replace.
		if !slices.Contains(req.Previewed.Keeps, id) && !slices.Contains(req.Previewed.Ends, id) {
			return refuse("go out around", id)
		}
	}
	return nil
}
