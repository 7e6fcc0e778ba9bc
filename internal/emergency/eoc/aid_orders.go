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

func (o AskForAid) carryOut(r *run) error {
	request, err := o.check()
	if err != nil {
		return err
	}
	if slices.ContainsFunc(r.Aid, func(a *AidRequest) bool { return r.isDoubleClick(a, request) }) {
		return nil
	}
	coordinators := coordinatorsAt(r.Config.EOC.MutualAid, request.Level)
	if len(coordinators) == 0 {
		return usererr.Conflict.Errorf("level %d has no coordinators: widen it, or list them under [eoc.mutual_aid]", request.Level)
	}
	if r.codesLeft() <= 0 {
		return usererr.Conflict.Errorf("too many requests for aid are unfilled for their replies to be told apart: cancel one")
	}
	request.Number, request.RequestedBy, request.RequestedAt = len(r.Aid)+1, r.by, r.now
	request.Mission = cmp.Or(request.Mission, fmt.Sprintf("%d-%d-%d", r.now.In(r.Config.Location).Year(), r.ID, request.Number))
	request.CodeWord = cmp.Or(request.CodeWord, newCodeWord())
	line, moves := protocols.NewSuccession(r.now, coordinators, request.Quantity, r.Config.EOC.StepTimeout.Duration)
	request.Search = &Search{Succession: line, Code: r.freeCode()}
	r.Aid = append(r.Aid, request)

	r.note("callout.aid_requested", Facts{Text: request.request(r), For: request.key()})
	r.play(request, moves)
	if request.Level == stateLevel {
		others := slices.DeleteFunc(coordinators, func(id string) bool { return id == request.Search.Waiting() })
		r.tell(
			others,
			"Level 1 mutual aid",
			sentences("Level 1, for your information", request.request(r), "You will be asked in turn"),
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
		return nil, usererr.Invalid.Errorf("there is no level %d: use 3 for the district, 2 for the region or 1 for the state", o.Level)
	}
	var faults [6]error
	request.Mode, faults[0] = protocols.ParseAidMode(o.Mode)
	request.Kind, faults[1] = required("kind", o.Kind, maxName, "say what is needed")
	request.Staging, faults[2] = required("staging", o.Staging, maxName, "say where it should gather")
	request.Contact, faults[3] = required("contact", o.Contact, maxName, "say whom to ask for at the staging point")
	request.Mission, faults[4] = optional("mission", o.Mission, maxName)
	request.CodeWord, faults[5] = optional("code word", o.CodeWord, maxName)
	return request, usererr.Invalid.Wrap(cmp.Or(faults[:]...))
}

func (r *run) isDoubleClick(earlier, again *AidRequest) bool {
	return earlier.Search != nil && r.now.Sub(earlier.RequestedAt) < idempotency.DoubleClick && earlier.Level == again.Level &&
		earlier.Kind == again.Kind && earlier.Quantity == again.Quantity && earlier.Mode == again.Mode &&
		earlier.Staging == again.Staging
}

// codesLeft counts the reply letters that aid may still use, keeping one for every position.
func (r *run) codesLeft() int {
	left := letters - len(r.Config.EOC.Positions)
	for _, request := range r.Aid {
		if request.Search != nil && request.Search.Short() > 0 {
			left--
		}
	}
	return left
}

func coordinatorsAt(all config.MutualAid, level int) group {
	coordinators := group{}.with(all.County...).with(all.District...)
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
	var dice [3]byte
	_, _ = rand.Read(dice[:]) // it cannot fail
	return fmt.Sprintf("%s %s %d", codeWords[int(dice[0])%len(codeWords)], codeWords[int(dice[1])%len(codeWords)], 10+dice[2]%90)
}

func (r *run) aidRequest(number int) (*AidRequest, error) {
	if number < 1 || number > len(r.Aid) {
		return nil, usererr.Unknown.Errorf("there is no request for aid numbered %d: take the number from the callout", number)
	}
	if r.Aid[number-1].Search == nil {
		return nil, usererr.Conflict.Errorf("request %d was cancelled: make a new one", number)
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

func (o AidProgress) carryOut(r *run) error {
	request, err := r.aidRequest(o.Request)
	if err != nil {
		return err
	}
	err = usererr.Unknown.Errorf("%q has no commitment to %s: take the agency from the callout", o.Agency, request.title())
	for _, c := range request.Commitments {
		if strings.EqualFold(c.Agency, o.Agency) || c.Coordinator == o.Agency {
			request.progress(r, c, o.Arrived)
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

func (o CancelAid) carryOut(r *run) error {
	request, err := r.aidRequest(o.Request)
	if err != nil {
		return err
	}
	news := fmt.Sprintf("Mission %s (%s) is ended", request.Mission, request.Kind)
	r.note("callout.aid_cancelled", Facts{Text: news, For: request.key()})
	r.tell(r.abandon(request), news, sentences(news, "Nothing more is needed, and anything sent is released"))
	r.clearAlarm(request.lateTopic())
	request.Search = nil
	return nil
}

// AidStandby warns neighbouring agencies that they may be asked for help.
type AidStandby struct {
	staffOrder
	Detail string `json:"detail" doc:"What they may be asked for"`
}

func (o AidStandby) carryOut(r *run) error {
	detail, err := required("detail", o.Detail, maxWords, "say what they may be asked for")
	if err != nil || detail == r.Standby {
		return err
	}
	if len(r.Config.EOC.MutualAid.Neighbors) == 0 {
		return usererr.Conflict.Errorf("there is nobody to put on standby: list them as neighbors under [eoc.mutual_aid]")
	}
	r.Standby = detail
	r.note("callout.aid_standby", Facts{Text: "Neighbors put on standby: " + detail})
	r.tell(r.standingBy(), "Mutual aid standby", sentences("Mutual aid STANDBY only: do not send anything yet", r.Reason, detail))
	return nil
}

func (r *run) standingBy() []string {
	if r.Standby == "" {
		return nil
	}
	return r.Config.EOC.MutualAid.Neighbors
}
