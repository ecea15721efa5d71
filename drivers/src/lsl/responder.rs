//! An outlet's datagram side: it answers those who look for streams, and those who ask the time.

use std::{
    io,
    net::{Ipv4Addr, SocketAddr, UdpSocket},
    os::fd::{AsFd, BorrowedFd},
};

use inion_recordings::now_s;
use labstream_proto::{discovery, timesync};
use roxmltree::Node;
use socket2::{Domain, Socket, Type};

use super::{
    discovery::{DISCOVERY_PORT, GROUPS, OUTLET_PORTS, bind_in_range, own_address},
    query,
};

pub struct Responder {
    service: UdpSocket,
    /// Shared with every other outlet on this machine; none if another program keeps it to itself.
    shared: Option<UdpSocket>,
}

impl Responder {
    pub fn bind(reaches_beyond: bool) -> io::Result<Self> {
        let address = own_address(reaches_beyond);
        let service = bind_in_range(|port| UdpSocket::bind((address, port)))?;
        service.set_nonblocking(true)?;
        Ok(Self {
            service,
            shared: bind_shared(address).ok(),
        })
    }

    pub fn port(&self) -> io::Result<u16> {
        Ok(self.service.local_addr()?.port())
    }

    pub fn descriptors(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.shared.iter().chain([&self.service]).map(AsFd::as_fd)
    }

    /// Answers one datagram on each socket. Replies that get lost are asked for again.
    pub fn answer(&self, info: Node, short_xml: &str) {
        let mut datagram = [0; 4096];
        let introduce = |question: &[u8], asker: SocketAddr| {
            if let Some(question) = discovery::parse_query(question)
                && query::matches(&question.query, info)
            {
                let answer = discovery::build_answer(&question.query_id, short_xml);
                let _ = self
                    .service
                    .send_to(&answer, (asker.ip(), question.return_port));
            }
        };

        if let Ok((n_bytes, asker)) = self.service.recv_from(&mut datagram) {
            let received_s = now_s();
            match timesync::parse_probe(&datagram[..n_bytes]) {
                Some(probe) => {
                    let answer =
                        timesync::build_answer(probe.wave_id, probe.t0, received_s, now_s());
                    let _ = self.service.send_to(&answer, asker);
                }
                None => introduce(&datagram[..n_bytes], asker),
            }
        }

        if let Some(shared) = &self.shared
            && let Ok((n_bytes, asker)) = shared.recv_from(&mut datagram)
        {
            let question = &datagram[..n_bytes];
            introduce(question, asker);
            // Only one of the outlets that share the port gets a question sent over loopback,
            // so that one passes it on. The question itself says where to answer.
            if asker.ip().is_loopback() && discovery::parse_query(question).is_some() {
                for port in OUTLET_PORTS {
                    let _ = self.service.send_to(question, (Ipv4Addr::LOCALHOST, port));
                }
            }
        }
    }
}

fn bind_shared(address: Ipv4Addr) -> io::Result<UdpSocket> {
    let socket = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
    socket.set_reuse_address(true)?;
    socket.set_nonblocking(true)?;
    socket.bind(&SocketAddr::from((address, DISCOVERY_PORT)).into())?;
    if address.is_unspecified() {
        for group in GROUPS {
            // Without a multicast route, broadcasts and direct questions still arrive.
            let _ = socket.join_multicast_v4(&group, &address);
        }
    }
    Ok(socket.into())
}
