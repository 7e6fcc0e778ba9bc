package api

import (
	"context"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/people/enrollment"
	"github.com/tocsin/tocsin/internal/people/panicbutton"
)

// PanicPressList is the presses that wait for dispatch, oldest first, and then the latest others.
type PanicPressList struct {
	Presses []panicbutton.NamedPanicPress `json:"presses"`
}

type appOwnerInput struct {
	ID string `path:"id" maxLength:"1024" doc:"A contact id"`
}

type appDeviceInput struct {
	ID     string `path:"id" maxLength:"1024" doc:"A contact id"`
	Device string `path:"device" doc:"The number that the app shows"`
	Body   *Empty
}

// AppRoutes serves enrollment in the app, and the panic button.
func AppRoutes(devices *enrollment.Service, button *panicbutton.Service) Routes {
	return func(s *server) {
		handle(s, endpoint{"reportEnrollment", "GET /app/enrollment", "Count who has the app, by zone, and find the poster", 0},
			func(_ context.Context, by auth.Actor, _ *struct{}) (enrollment.AppEnrollment, error) {
				return devices.Report(by)
			})
		handle(s, endpoint{"listAppDevices", "GET /people/{id}/app-devices", "List a person's devices that have the app", 0},
			func(_ context.Context, by auth.Actor, in *appOwnerInput) (enrollment.AppDeviceList, error) {
				return devices.Devices(by, in.ID)
			})
		handle(s, endpoint{"approveAppDevice", "POST /people/{id}/app-devices/{device}/approve", "Give it the panic button", 0},
			onAppDevice(devices.Approve))
		handle(s, endpoint{"revokeAppDevice", "POST /people/{id}/app-devices/{device}/revoke", "End a lost device's access", 0},
			onAppDevice(devices.Revoke))
		handle(s, endpoint{"listPanicPresses", "GET /panic-presses", "List the panic button's presses", 0},
			func(_ context.Context, by auth.Actor, in *PageLimit) (PanicPressList, error) {
				presses, err := button.List(by, in.Limit)
				return PanicPressList{orEmpty(presses)}, err
			})
		handle(s, endpoint{"acknowledgePanicPress", "POST /panic-presses/{id}/acknowledge", "Say that dispatch has seen a press", 0},
			func(ctx context.Context, by auth.Actor, in *idOnlyInput) (Empty, error) {
				id, err := parseID[panicbutton.PressID]("press", in.ID)
				if err != nil {
					return Empty{}, err
				}
				return Empty{}, button.Acknowledge(ctx, by, id)
			})
	}
}

func onAppDevice(
	change func(context.Context, auth.Actor, string, enrollment.DeviceID) error,
) func(context.Context, auth.Actor, *appDeviceInput) (Empty, error) {
	return func(ctx context.Context, by auth.Actor, in *appDeviceInput) (Empty, error) {
		id, err := parseID[enrollment.DeviceID]("device", in.Device)
		if err != nil {
			return Empty{}, err
		}
		return Empty{}, change(ctx, by, in.ID, id)
	}
}
