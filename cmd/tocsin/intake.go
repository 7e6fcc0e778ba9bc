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
	arrivals := remote("arrivals", "Show what triggers and CAP feeds have sent", cobra.NoArgs, func(c remoteCmd) error {
		return listArrivals(c, limit)
	})
	arrivals.Flags().IntVar(&limit, "limit", 10, "how many of the latest to show")
	return []*cobra.Command{offers, arrivals}
}

func listOffers(c remoteCmd) error {
	list, err := get[api.OfferList](c, "/offers")
	if err == nil && len(list.Offers) == 0 {
		c.line("No offer is open.")
	}
	for _, offer := range list.Offers {
		c.line("OFFER %d, until %s: %s, from %s", offer.ID, dateTime(offer.LapsesAt), offer.Title, offer.Source)
		c.line("  To %s: %s", plural(offer.Recipients, "person", "people"), offer.Text)
		for _, record := range slices.Concat([]string{offer.Reason}, offer.Warnings, offer.Objections) {
			c.line("  %s", record)
		}
		c.printQuoted(offer.Words)
	}
	return err
}

func acceptOffer(c remoteCmd) error {
	sent, err := post[api.Sent](c, "/offers/"+url.PathEscape(c.args[0])+"/accept", api.Empty{})
	if err != nil {
		return err
	}
	c.line("Sent as alert %s: %s", sent.ID, sent.Text)
	for _, warning := range sent.Warnings {
		c.line("%s", warning)
	}
	return nil
}

func dismissOffer(c remoteCmd) error {
	_, err := post[api.Empty](c, "/offers/"+url.PathEscape(c.args[0])+"/dismiss", api.Empty{})
	if err == nil {
		c.line("Offer %s is closed, and was not sent.", c.args[0])
	}
	return err
}

func listArrivals(c remoteCmd, limit int) error {
	list, err := get[api.ArrivalList](c, "/arrivals?limit="+strconv.Itoa(limit))
	if err != nil {
		return err
	}
	if len(list.Arrivals) == 0 {
		c.line("Nothing has arrived.")
	}
	for _, arrival := range slices.Backward(list.Arrivals) {
		c.line("Arrival %d, %s, from %s: %s", arrival.ID, dateTime(arrival.At), arrival.Source, arrival.Explanation)
		c.printQuoted(arrival.Words)
	}
	polled, err := get[api.CAPFeedList](c, "/cap/feeds")
	for _, feed := range polled.Feeds {
		state := "was last read at " + dateTime(feed.LastRead)
		if feed.LastRead.IsZero() {
			state = "has not been read yet"
		}
		if feed.Problem != "" {
			state = fmt.Sprintf("%s, and is failing: %s", state, feed.Problem)
		}
		c.line("Feed %s %s.", feed.Name, state)
	}
	return err
}

func (p printer) printQuoted(words string) {
	for line := range strings.Lines(words) {
		p.line("  > %s", strings.TrimSpace(line))
	}
}
