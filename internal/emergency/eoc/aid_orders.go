package eoc

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/protocols"
)

const (
	maxQuantity = 999
	// The levels of mutual aid, which count down as they widen.
	districtLevel = 3
	regionLevel   = 2
	stateLevel    = 1
)

// AskForAid passes a request along the coordinators until its quantity is committed.
type AskForAid struct {
	staffOrder
	Kind     string `json:"kind" doc:"The resource, such as ambulances"`
	Quantity int    `json:"quantity"`
	Mode     string `json:"mode" doc:"scramble, standard or extended"`
	Staging  string `json:"staging" doc:"Where it should gather"`
	Contact  string `json:"contact" doc:"Whom to ask for there"`
	Level    int    `json:"level,omitempty" doc:"3 is the district, 2 (the default) adds the region, 1 the state"`
	Mission  string `json:"mission,omitempty" doc:"The mission number. One is made if none is given"`
	CodeWord string `json:"code_word,omitempty" doc:"One is made if none is given"`
}

func (o AskForAid) apply(r *runner) error {
	request, err := o.check()
	if err != nil {
		return err
	}
	if slices.ContainsFunc(r.Aid, func(a *AidRequest) bool { return r.isDuplicate(a, request) }) {
		return nil
	}
	coordinators := coordinatorsAt(r.Config.EOC.MutualAid, request.Level)
	if len(coordinators) == 0 {
		return usererr.Conflict.Errorf("level %d has no coordinators: widen it, or list them under [eoc.mutual_aid]", request.Level)
	}
	if r.replyCodesLeft() <= 0 {
		return usererr.Conflict.Errorf("too many requests for aid are unfilled for their replies to be told apart: cancel one")
	}
	request.Number, request.RequestedBy, request.RequestedAt = len(r.Aid)+1, r.by, r.now
	request.Mission = cmp.Or(request.Mission, fmt.Sprintf("%d-%d-%d", r.now.In(r.Config.Location).Year(), r.ID, request.Number))
	request.CodeWord = cmp.Or(request.CodeWord, newCodeWord())
	line, moves := protocols.NewSuccession(r.now, coordinators, request.Quantity, r.Config.EOC.StepTimeout.Duration)
	request.Search = &Search{Succession: line, Code: r.nextReplyCode()}
	r.Aid = append(r.Aid, request)

	r.record("callout.aid_requested", Facts{Text: request.callUpText(r), For: request.key()})
	r.applyMoves(request, moves)
	if request.Level == stateLevel {
		others := slices.DeleteFunc(coordinators, func(id string) bool { return id == request.Search.Waiting() })
		r.sendNotice(
			others,
			"Level 1 mutual aid",
			joinSentences("Level 1, for your information", request.callUpText(r), "You will be asked in turn"),
		)
	}
	return nil
}

func (o AskForAid) check() (*AidRequest, error) {
	request := &AidRequest{Quantity: o.Quantity, Level: cmp.Or(o.Level, regionLevel)}
	if o.Quantity < 1 || o.Quantity > maxQuantity {
		return nil, usererr.Invalid.Errorf("the quantity is %d: ask for 1 to %d", o.Quantity, maxQuantity)
	}
	if request.Level < stateLevel || request.Level > districtLevel {
		return nil, usererr.Invalid.Errorf("there is no level %d: use 3 for the district, 2 for the region or 1 for the state",
			o.Level)
	}
	var errs [6]error
	request.Mode, errs[0] = protocols.ParseAidMode(o.Mode)
	request.Kind, errs[1] = requiredText("kind", o.Kind, maxNameLength, "say what is needed")
	request.Staging, errs[2] = requiredText("staging", o.Staging, maxNameLength, "say where it should gather")
	request.Contact, errs[3] = requiredText("contact", o.Contact, maxNameLength, "say whom to ask for at the staging point")
	request.Mission, errs[4] = optionalText("mission", o.Mission, maxNameLength)
	request.CodeWord, errs[5] = optionalText("code word", o.CodeWord, maxNameLength)
	return request, usererr.Invalid.Wrap(cmp.Or(errs[:]...))
}

func (r *runner) isDuplicate(earlier, again *AidRequest) bool {
	return earlier.Search != nil && r.now.Sub(earlier.RequestedAt) < idempotency.DoubleClick && earlier.Level == again.Level &&
		earlier.Kind == again.Kind && earlier.Quantity == again.Quantity && earlier.Mode == again.Mode &&
		earlier.Staging == again.Staging
}

// replyCodesLeft counts the reply letters that aid may still use, keeping one for every position.
func (r *runner) replyCodesLeft() int {
	left := replyCodeCount - len(r.Config.EOC.Positions)
	for _, request := range r.Aid {
		if request.Search != nil && request.Search.Short() > 0 {
			left--
		}
	}
	return left
}

func coordinatorsAt(all config.MutualAid, level int) contactSet {
	coordinators := contactSet{}.with(all.County...).with(all.District...)
	if level <= regionLevel {
		coordinators = coordinators.with(all.Region...)
	}
	if level <= stateLevel {
		coordinators = coordinators.with(all.State...)
	}
	return coordinators
}

// codeWords are easy to say over a radio. There are 32, so that a random byte picks among them evenly.
var codeWords = strings.Fields(`AMBER ANCHOR ASPEN BADGER BEACON CANYON CEDAR COBALT COMET COPPER FALCON GARNET GLACIER
	GRANITE HARBOR HERON JASPER JUNIPER LANTERN MAPLE MEADOW OSPREY OTTER PEBBLE PRAIRIE QUARTZ RAVEN SADDLE SUMMIT
	TIMBER WALNUT WILLOW`)

func newCodeWord() string {
	var random [3]byte
	_, _ = rand.Read(random[:]) // it cannot fail
	return fmt.Sprintf("%s %s %d", codeWords[int(random[0])%len(codeWords)],
		codeWords[int(random[1])%len(codeWords)], 10+random[2]%90)
}

func (r *runner) aidRequest(number int) (*AidRequest, error) {
	if number < 1 || number > len(r.Aid) {
		return nil, usererr.NotFound.Errorf("there is no request for aid numbered %d: take the number from the callout", number)
	}
	if r.Aid[number-1].Search == nil {
		return nil, usererr.Conflict.Errorf("request %d was canceled: make a new one", number)
	}
	return r.Aid[number-1], nil
}

// AidProgress records that a commitment has set out, or arrived.
type AidProgress struct {
	staffOrder
	Request int    `json:"request" doc:"The request's number"`
	Agency  string `json:"agency" doc:"The agency's name, or its coordinator's id"`
	Arrived bool   `json:"arrived,omitempty" doc:"It is here, and not only en route"`
}

func (o AidProgress) apply(r *runner) error {
	request, err := r.aidRequest(o.Request)
	if err != nil {
		return err
	}
	err = usererr.NotFound.Errorf("%q has no commitment to %s: take the agency from the callout", o.Agency, request.title())
	for _, c := range request.Commitments {
		if strings.EqualFold(c.Agency, o.Agency) || c.Coordinator == o.Agency {
			request.recordProgress(r, c, o.Arrived)
			err = nil
		}
	}
	return err
}

// CancelAid ends a request and releases whatever was committed to it.
type CancelAid struct {
	staffOrder
	Request int `json:"request" doc:"The request's number"`
}

func (o CancelAid) apply(r *runner) error {
	request, err := r.aidRequest(o.Request)
	if err != nil {
		return err
	}
	headline := fmt.Sprintf("Mission %s (%s) is ended", request.Mission, request.Kind)
	r.record("callout.aid_cancelled", Facts{Text: headline, For: request.key()})
	r.sendNotice(r.endSearch(request), headline, joinSentences(headline, "Nothing more is needed, and anything sent is released"))
	r.clearAlarm(request.overdueTopic())
	request.Search = nil
	return nil
}

// AidStandby warns neighboring agencies that they may be asked for help.
type AidStandby struct {
	staffOrder
	Detail string `json:"detail" doc:"What they may be asked for"`
}

func (o AidStandby) apply(r *runner) error {
	detail, err := requiredText("detail", o.Detail, maxMessageLength, "say what they may be asked for")
	if err != nil || detail == r.Standby {
		return err
	}
	if len(r.Config.EOC.MutualAid.Neighbors) == 0 {
		return usererr.Conflict.Errorf("there is nobody to put on standby: list them as neighbors under [eoc.mutual_aid]")
	}
	r.Standby = detail
	r.record("callout.aid_standby", Facts{Text: "Neighbors put on standby: " + detail})
	r.sendNotice(r.agenciesOnStandby(), "Mutual aid standby",
		joinSentences("Mutual aid STANDBY only: do not send anything yet", r.Reason, detail))
	return nil
}

func (r *runner) agenciesOnStandby() []string {
	if r.Standby == "" {
		return nil
	}
	return r.Config.EOC.MutualAid.Neighbors
}
