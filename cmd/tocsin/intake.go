package main

import (
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/web/api"
)

func intakeCommands() []*cobra.Command {
	offers := remote("offers", "List the alerts that machines have asked for", cobra.NoArgs, listOffers)
	offers.AddCommand(
		remote("accept ID", "Send an offered alert", cobra.ExactArgs(1), acceptOffer),
		remote("dismiss ID", "Close an offer and send nothing", cobra.ExactArgs(1), dismissOffer))

	var limit int
	arrivals := remote("arrivals", "Show what triggers and CAP feeds have sent", cobra.NoArgs, func(d desk) error {
		return listArrivals(d, limit)
	})
	arrivals.Flags().IntVar(&limit, "limit", 10, "how many of the latest to show")
	return []*cobra.Command{offers, arrivals}
}

func listOffers(d desk) error {
	list, err := get[api.OfferList](d, "/offers")
	if err == nil && len(list.Offers) == 0 {
		d.line("No offer is open.")
	}
	for _, offer := range list.Offers {
		d.line("OFFER %d, until %s: %s, from %s", offer.ID, when(offer.LapsesAt), offer.Title, offer.Source)
		d.line("  To %s: %s", count(offer.Recipients, "person", "people"), offer.Text)
		for _, note := range slices.Concat([]string{offer.Reason}, offer.Warnings, offer.Objections) {
			d.line("  %s", note)
		}
		d.machineWords(offer.Words)
	}
	return err
}

func acceptOffer(d desk) error {
	sent, err := post[api.Sent](d, "/offers/"+url.PathEscape(d.args[0])+"/accept", api.Empty{})
	if err != nil {
		return err
	}
	d.line("Sent as alert %s: %s", sent.ID, sent.Text)
	for _, warning := range sent.Warnings {
		d.line("%s", warning)
	}
	return nil
}

func dismissOffer(d desk) error {
	_, err := post[api.Empty](d, "/offers/"+url.PathEscape(d.args[0])+"/dismiss", api.Empty{})
	if err == nil {
		d.line("Offer %s is closed, and was not sent.", d.args[0])
	}
	return err
}

func listArrivals(d desk, limit int) error {
	list, err := get[api.ArrivalList](d, "/arrivals?limit="+strconv.Itoa(limit))
	if err != nil {
		return err
	}
	if len(list.Arrivals) == 0 {
		d.line("Nothing has arrived.")
	}
	for _, arrival := range slices.Backward(list.Arrivals) {
		d.line("Arrival %d, %s, from %s: %s", arrival.ID, when(arrival.At), arrival.Source, arrival.Explanation)
		d.machineWords(arrival.Words)
	}
	polled, err := get[api.CAPFeedList](d, "/cap/feeds")
	for _, feed := range polled.Feeds {
		state := "was last read at " + when(feed.LastRead)
		if feed.LastRead.IsZero() {
			state = "has not been read yet"
		}
		if feed.Problem != "" {
			state = fmt.Sprintf("%s, and is failing: %s", state, feed.Problem)
		}
		d.line("Feed %s %s.", feed.Name, state)
	}
	return err
}

func (p printer) machineWords(words string) {
	for line := range strings.Lines(words) {
		p.line("  > %s", strings.TrimSpace(line))
	}
}
