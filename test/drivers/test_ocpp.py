"""OCPP 1.6J, over real websockets."""

import base64
import ssl
import subprocess
import time

import pytest

import dalrap_ros as dr

from .conftest import driven, last, site, wallbox
from .hardware import Charger, free_port, until


@pytest.fixture
def url():
    return f'ws://127.0.0.1:{free_port()}'


def profile(purpose, level, limit):
    periods = [{'startPeriod': 0, 'limit': limit}]
    schedule = {'chargingRateUnit': 'A', 'chargingSchedulePeriod': periods}
    return {'chargingProfilePurpose': purpose, 'stackLevel': level, 'chargingSchedule': schedule}


def test_chargers_and_connectors_share_a_port_in_amperes_and_in_watts(url):
    units = [
        wallbox('a', {'ocpp': f'{url}/A'}),
        wallbox('b', {'ocpp': f'{url}/A', 'connector': 2}),
        wallbox('c', {'ocpp': f'{url}/site/C'}, failsafe=None),
    ]
    twin, watts = Charger(f'{url}/A', connectors=2), Charger(f'{url}/site/C', 'Power')
    twin.profiles[1, 'TxProfile', 3] = profile('TxProfile', 3, 32)
    twin.profiles[2, 'TxDefaultProfile', 9] = profile('TxDefaultProfile', 9, 32)
    with driven(site(*units), a=10.59, b=7, c=12) as (channels, _), twin, watts:
        until(lambda: (twin.limit(1), twin.limit(2), watts.limit()) == (10.5, 7, 12))
        until(lambda: last(channels['b'], 'b/measured') == 7)
        until(lambda: last(channels['c'], 'c/measured') == pytest.approx(12))
        twin.plug(2, False)
        until(lambda: not channels['b'].ready)
        assert channels['a'].ready
    assert twin.settings['MeterValueSampleInterval'] == '5'
    assert (
        twin.settings['MeterValuesSampledData'] == 'Energy.Active.Import.Register,Current.Import'
    )


@pytest.mark.parametrize('keys', [{}, {'levels': 0}, {'clock': -3600}, {'clock': 90}], ids=str)
def test_the_limit_holds_without_a_gap_and_ends_in_time_whatever_the_clock(url, keys):
    scenario = site(wallbox('a', {'ocpp': f'{url}/A'}, failsafe=(6, 4)))
    with Charger(f'{url}/A', **keys) as charger:
        with driven(scenario, a=12) as (channels, _):
            until(lambda: last(channels['a'], 'a/measured') == 12)
            seen, count = set(), len(charger.calls)
            until(lambda: seen.add(charger.limit()) or len(charger.calls) > count + 4)
            assert seen == {12}
            end = time.monotonic()
        until(lambda: charger.limit() == 6)
        assert time.monotonic() - end < 4


@pytest.mark.parametrize(
    ('answer', 'cause'), [('Rejected', 'with Rejected'), (None, 'does not answer')]
)
def test_a_profile_that_is_not_accepted_is_not_taken_as_obeyed(url, answer, cause):
    scenario = site(wallbox('a', {'ocpp': f'{url}/A'}, failsafe=(0, 60)))
    with driven(scenario, a=12) as (channels, setpoints), Charger(f'{url}/A') as charger:
        until(lambda: channels['a'].most == 12)
        charger.answer, setpoints['a'] = answer, 7
        until(lambda: cause in channels['a'].fault)
        assert channels['a'].most == 12
        charger.answer = 'Accepted'
        until(lambda: channels['a'].most == 7 and not channels['a'].fault)


@pytest.mark.parametrize(
    ('message', 'cause'),
    [
        ('[2, "1", "Heartbeat", {', 'malformed JSON'),
        ('[2, "1", ["Heartbeat"], 7]', 'malformed JSON'),
        ('[' * 60_000, 'malformed JSON'),
        (' ' * 70_000, 'over the limit of 64 KiB'),
    ],
    ids=['cut', 'odd', 'deep', 'large'],
)
def test_a_bad_message_is_named_and_stops_no_charger(url, message, cause):
    scenario = site(*(wallbox(name, {'ocpp': f'{url}/{name}'}) for name in 'ab'))
    with (
        driven(scenario, a=8, b=8) as (channels, setpoints),
        Charger(f'{url}/a') as bad,
        Charger(f'{url}/b') as good,
    ):
        until(lambda: bad.limit() == good.limit() == 8)
        bad.send(message)
        until(lambda: cause in channels['a'].trouble)
        setpoints.update(a=7, b=9)
        until(lambda: (bad.limit(), good.limit()) == (7, 9))
        assert not channels['b'].trouble


def test_only_known_chargers_with_their_password_get_in_over_tls(url, tmp_path):
    certificate, key, password = (tmp_path / name for name in ('cert.pem', 'key.pem', 'password'))
    command = (
        'openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=x -addext subjectAltName=IP:127.0.0.1'
    )
    subprocess.run(
        [*command.split(), '-keyout', key, '-out', certificate], check=True, capture_output=True
    )
    password.write_bytes(b'\xef\xbb\xbfs3cret\r\n')
    url, trust = url.replace('ws', 'wss'), ssl.create_default_context(cafile=certificate)
    device = {
        'ocpp': f'{url}/A',
        'certificate': certificate,
        'key': key,
        'password_file': password,
    }

    def charger(name, secret):
        header = {
            'Authorization': f'Basic {base64.b64encode(f"{name}:{secret}".encode()).decode()}'
        }
        return Charger(f'{url}/{name}', ssl=trust, additional_headers=header)

    with driven(site(wallbox('a', device)), a=8) as (channels, _):
        for name, secret, cause in (
            ('B', 's3cret', "unknown charger '/B'"),
            ('A', 'guess', 'a wrong'),
        ):
            with charger(name, secret) as stranger:
                until(lambda cause=cause: cause in channels['a'].trouble)
            assert not stranger.calls
            assert secret not in channels['a'].trouble
        with charger('A', 's3cret') as ours:
            until(lambda: ours.limit() == 8)


def test_a_probe_asks_and_changes_nothing(dalrap, url, tmp_path):
    dr.save(site(wallbox('a', {'ocpp': f'{url}/A'})), tmp_path / 'site.yaml')
    with Charger(f'{url}/A') as charger:
        result = dalrap('device', 'site.yaml', 'a', '--probe')
    assert result.status == 0
    for line in ('model: Model One', 'status: Charging', 'measured: 32 A', 'RateUnit: Current'):
        assert line in result.out
    assert {action for _, action, _ in charger.calls} == {'GetConfiguration', 'TriggerMessage'}
