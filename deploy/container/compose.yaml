# The service and its simulated hardware:  docker compose -f deploy/container/compose.yaml up --build
# The page is then at http://127.0.0.1:8080, and the simulator's panel at http://127.0.0.1:8081.
# For a real cell, delete the simulator and depends_on, and mount your own configuration.
name: smaclamp

x-common: &common
  build:
    context: ../..
    dockerfile: deploy/container/Containerfile
  # On the host's network the file's addresses mean what they say, and modbus.writers sees each PLC's own.
  network_mode: host
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  service:
    <<: *common
    command: [run, /etc/smaclamp/cell.toml]
    depends_on: [simulator]
    restart: unless-stopped
    # An orderly stop bleeds the banks first.
    stop_grace_period: 90s
    volumes:
      - state:/var/lib/smaclamp
      # - ./cell.toml:/etc/smaclamp/cell.toml:ro
    healthcheck:
      test: [CMD, python3, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/healthz', timeout=3)"]
      interval: 10s
      start_period: 20s

  simulator:
    <<: *common
    command: [sim, /etc/smaclamp/cell.toml]

volumes:
  state:
