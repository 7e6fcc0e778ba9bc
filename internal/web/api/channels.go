package api

import (
	"encoding/json"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/notify"
)

// Deliveries counts a message's deliveries by channel. Its JSON has a member for every channel in the
// table. A new channel needs no field here: read it with On.
type Deliveries struct {
	SMS   Tally `json:"sms"`
	Email Tally `json:"email"`
	PA    Tally `json:"pa"`
	Voice Tally `json:"voice"`
	// others holds the channels that have no field and are not empty.
	others map[notify.Kind]Tally
}

func viewDeliveries(p outbox.Progress) (d Deliveries) {
	for channel, tally := range p.Tallies {
		d.set(channel, Tally(tally))
	}
	return d
}

func (d *Deliveries) field(channel notify.Kind) *Tally {
	return map[notify.Kind]*Tally{notify.SMS: &d.SMS, notify.Email: &d.Email, notify.PA: &d.PA, notify.Voice: &d.Voice}[channel]
}

// On returns one channel's counts.
func (d Deliveries) On(channel notify.Kind) Tally {
	if field := d.field(channel); field != nil {
		return *field
	}
	return d.others[channel]
}

func (d *Deliveries) set(channel notify.Kind, tally Tally) {
	switch field := d.field(channel); {
	case field != nil:
		*field = tally
	case tally == Tally{}:
	case d.others == nil:
		d.others = map[notify.Kind]Tally{channel: tally}
	default:
		d.others[channel] = tally
	}
}

// MarshalJSON implements json.Marshaler.
func (d Deliveries) MarshalJSON() ([]byte, error) {
	all := make(map[notify.Kind]Tally)
	for _, channel := range channels.Kinds() {
		all[channel] = d.On(channel)
	}
	return json.Marshal(all)
}

// UnmarshalJSON implements json.Unmarshaler.
func (d *Deliveries) UnmarshalJSON(data []byte) error {
	var all map[notify.Kind]Tally
	if err := json.Unmarshal(data, &all); err != nil {
		return err
	}
	*d = Deliveries{}
	for channel, tally := range all {
		d.set(channel, tally)
	}
	return nil
}

// channelsMark stands for the list of channels in a field's doc tag, which must be a constant.
const channelsMark = "{channels}"

// describeChannels puts the table of channels into the OpenAPI document, once every route is registered.
func describeChannels(registry huma.Registry) {
	schemas := registry.Map()
	for _, schema := range schemas {
		for _, property := range schema.Properties {
			property.Description = strings.ReplaceAll(property.Description, channelsMark, channels.List("and"))
		}
	}
	deliveries := schemas["Deliveries"]
	deliveries.Required = nil
	for _, channel := range channels.Kinds() {
		deliveries.Properties[string(channel)] = deliveries.Properties[string(notify.SMS)]
		deliveries.Required = append(deliveries.Required, string(channel))
	}
	if mark := schemas["AddressMark"]; mark != nil { // it comes with the routes about people
		for _, channel := range channels.ToPeople() {
			mark.Properties["channel"].Enum = append(mark.Properties["channel"].Enum, string(channel))
		}
	}
}
