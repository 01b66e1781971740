# Tables as planners head them. A model invented them without seeing the readers, and labelled what each means.
- name: traffic-customer-orders
  table: traffic
  text: |
    Circuit ID,Customer,A-End,Z-End,Bandwidth (Gbps),Protection,Account Manager
    WAV-10231,Norhaven Bank,Alby,Cove,100,1+1,J. Okafor
    WAV-10232,Pixelmoor,Brun,Dale,400,Unprotected,S. Lind
    WAV-10240,County Health,Alby,Brun,10,1+1,J. Okafor
  means: {gbps: [100, 400, 10]}
  matters: [Protection]
  describes: [Circuit ID, Customer, Account Manager]
- name: traffic-service-type-qty
  table: traffic
  text: |
    Site A,Site Z,Service Type,Qty,Remarks
    Alby,Brun,100GE,4,core uplinks
    Alby,Cove,400GE,2,DCI
    Brun,Dale,10GE,12,"mobile backhaul, phase 1"
    Cove,Dale,OTU4,1,wholesale
  means: {gbps: [400, 800, 120, 100]}
  matters: [Qty]
  describes: [Remarks]
- name: traffic-units-in-cells
  table: traffic
  text: |
    From,To,Capacity,Max RTD,Ticket
    Alby,Dale,1.2 Tbps,5 ms,CHG004411
    Brun,Cove,400G,,CHG004415
    Alby,Cove,2 x 100G,3.5 ms,CHG004420
    Cove,Dale,2500 Mbit/s,10 ms,CHG004431
  means: {gbps: [1200, 400, 200, 2.5]}
  matters: [Max RTD]
  describes: [Ticket]
- name: traffic-unit-column
  table: traffic
  text: |
    Origin,Destination,Demand,UoM,Requested by
    Alby,Brun,800,Gbps,IP Core
    Brun,Dale,1.6,Tbps,Cloud
    Cove,Alby,40000,Mbps,Enterprise
  means: {gbps: [800, 1600, 40]}
  matters: [UoM]
  describes: [Requested by]
- name: traffic-second-header-units
  table: traffic
  text: |
    Node A,Node B,Busy Hour Traffic,Annual Growth,Latency Limit
    ,,Tb/s,%,ms
    Alby,Cove,0.6,30,4
    Brun,Dale,1.1,25,6
    Alby,Dale,0.25,15,3
  means: {gbps: [600, 1100, 250]}
  matters: [Annual Growth, Latency Limit]
  describes: []
- name: traffic-fiscal-years
  table: traffic
  text: |
    A Location,Z Location,FY26 (Gbps),FY27 (Gbps),FY28 (Gbps),Business Unit
    Alby,Brun,400,600,900,Consumer
    Alby,Cove,200,300,500,Wholesale
    Cove,Dale,100,100,200,Enterprise
  means: {gbps: [400, 200, 100], last_gbps: [900, 500, 200]}
  matters: [FY27 (Gbps), FY28 (Gbps)]
  describes: [Business Unit]
- name: traffic-title-row-forecast
  table: traffic
  text: |
    Backbone demand forecast - all figures in Tbit/s,,,,,
    ,,,,,
    Source,Target,2026,2027,2028,2029
    Alby,Cove,0.8,1.1,1.5,2.0
    Brun,Dale,0.4,0.5,0.7,1.0
  means: {gbps: [800, 400], last_gbps: [2000, 1000]}
  matters: ["2027", "2028", "2029"]
  describes: []
- name: traffic-matrix-corner-gbps
  table: traffic
  text: |
    From \ To (Gb/s),Alby,Brun,Cove,Dale
    Alby,-,400,200,100
    Brun,,-,300,0
    Cove,,,-,600
    Dale,,,,-
  means: {gbps: [400, 200, 100, 300, 600]}
  matters: []
  describes: []
- name: traffic-matrix-count-of-100ge
  table: traffic
  text: |
    No. of 100GE,Alby,Brun,Cove,Dale
    Alby,0,3,0,2
    Brun,0,0,5,1
    Cove,0,0,0,4
    Dale,0,0,0,0
  means: {gbps: [300, 200, 500, 100, 400]}
  matters: []
  describes: []
- name: traffic-port-count-columns
  table: traffic
  text: |
    A Site,B Site,# 10GE,# 100GE,# 400GE,Notes
    Alby,Brun,10,2,0,existing plus orders
    Alby,Cove,0,4,1,
    Brun,Dale,5,,2,new DC
  means: {gbps: [300, 800, 850]}
  matters: ["# 10GE", "# 100GE", "# 400GE"]
  describes: [Notes]
- name: traffic-order-status
  table: traffic
  text: |
    Order Ref,A End PoP,B End PoP,Speed,Order Status,Resilience,MRC (GBP)
    SO-5501,Alby,Cove,100G,Confirmed,Diverse,"£2,400"
    SO-5502,Brun,Dale,400G,Cancelled,None,"£5,900"
    SO-5507,Alby,Dale,100G,Confirmed,None,"£1,650"
  means: {gbps: [100, 400, 100]}  # row 2 is cancelled and would not be planned
  matters: [Order Status, Resilience]
  describes: [Order Ref, MRC (GBP)]
- name: traffic-direction-video
  table: traffic
  text: |
    Ingress,Egress,Rate [Gbit/s],Direction,Application
    Alby,Cove,200,Unidirectional,Video contribution
    Cove,Alby,50,Unidirectional,Return feeds
    Brun,Dale,400,Bidirectional,Storage replication
  means: {gbps: [200, 50, 400]}
  matters: [Direction]
  describes: [Application]
- name: traffic-cagr-mbps
  table: traffic
  text: |
    Src PoP,Dst PoP,95th Percentile (Mbps),CAGR,Data Source
    Alby,Brun,"185,000",28%,SNMP
    Alby,Dale,"92,500",35%,NetFlow
    Brun,Cove,"310,000",20%,SNMP
  means: {gbps: [185, 92.5, 310]}
  matters: [CAGR]
  describes: [Data Source]
- name: traffic-german
  table: traffic
  text: |
    Von;Nach;Bitrate (Gbit/s);Anzahl;Ersatzschaltung;Kunde;Bemerkung
    Alby;Brun;100;3;ja;Stadtwerke Nord;Bestand
    Brun;Dale;2,5;4;nein;Klinikum Süd;Altdienst
    Alby;Cove;400;1;ja;Rechenzentrum West;
  means: {gbps: [300, 10, 400]}
  matters: [Anzahl, Ersatzschaltung]
  describes: [Kunde, Bemerkung]
- name: traffic-french
  table: traffic
  text: |
    Extrémité A;Extrémité B;Débit (Tbit/s);Croissance annuelle;Sécurisation;Commentaire
    Alby;Cove;0,4;22,5 %;Oui;Collecte mobile
    Brun;Dale;1,2;30 %;Non;Interconnexion DC
  means: {gbps: [400, 1200]}
  matters: [Croissance annuelle, Sécurisation]
  describes: [Commentaire]
- name: traffic-spanish
  table: traffic
  text: |
    Origen;Destino;Tipo de servicio;Cantidad;Latencia máx. (ms);Cliente
    Alby;Dale;100GbE;2;2,5;Caja Ribera
    Brun;Cove;10GbE;8;5;Universidad del Valle
    Alby;Cove;400GbE;1;4,5;Nube Sur
  means: {gbps: [200, 80, 400]}
  matters: [Cantidad, Latencia máx. (ms)]
  describes: [Cliente]
- name: traffic-research-lightpaths
  table: traffic
  text: |
    Project,Endpoint 1,Endpoint 2,Client Interface,Number of Circuits,One-way Latency Max (µs),Must Avoid,PI Contact
    Radio array,Alby,Cove,100GBASE-LR4,2,1500,Dale,Dr Haas
    Genome mirror,Brun,Dale,400GBASE-FR4,1,,,Prof. Imani
    Climate archive,Cove,Dale,10GBASE-LR,3,2000,,Dr Roe
  means: {gbps: [200, 400, 30]}
  matters: [Number of Circuits, One-way Latency Max (µs), Must Avoid]
  describes: [Project, PI Contact]
- name: traffic-rfp-year-quantities
  table: traffic
  text: |
    Item,Terminal A,Terminal Z,Client Rate,Qty Year 1,Qty Year 3,Qty Year 5,Protection Scheme
    1,Alby,Brun,100GE,2,4,8,SNCP
    2,Alby,Cove,400GE,1,2,3,Restoration
    3,Brun,Dale,OTU2,6,6,10,None
  means: {gbps: [200, 400, 60], last_gbps: [800, 1200, 100]}
  matters: [Qty Year 1, Qty Year 3, Qty Year 5, Protection Scheme]
  describes: [Item]
- name: traffic-total-beside-count
  table: traffic
  text: |
    Demand Name,Head End,Tail End,Port Speed (G),Ports,Total BW (G),Diverse From,Last Updated
    CORE-1,Alby,Cove,100,4,400,CORE-2,2025-09-12
    CORE-2,Alby,Cove,100,4,400,CORE-1,2025-09-12
    AGG-7,Brun,Dale,10,6,60,,2025-10-03
  means: {gbps: [400, 400, 60]}
  matters: [Diverse From, Demand Name]  # Diverse From refers to Demand Name; Total BW already holds speed x ports
  describes: [Last Updated]
- name: traffic-split-fiscal-years
  table: traffic
  text: |
    Route,Product,2025/26 Gb/s,2026/27 Gb/s,2027/28 Gb/s,Protected (Y/N),Owner
    Alby - Brun,Broadband,600,800,1100,Y,Fixed Planning
    Brun - Cove,Mobile,150,250,400,Y,RAN Transport
    Alby - Dale,Peering,300,400,500,N,IP Planning
  means: {gbps: [600, 150, 300], last_gbps: [1100, 400, 500]}
  matters: [2026/27 Gb/s, 2027/28 Gb/s, Protected (Y/N)]
  describes: [Product, Owner]

- name: links-cable-register
  table: links
  text: |
    Cable ID,A-End,Z-End,Route Length (km),Fibre Type,Measured Loss @1550nm (dB),SRLG,Owner
    C-001,Alby,Brun,72.4,G.652.D,16.1,101,Own
    C-002,Brun,Cove,88.0,G.652.D,19.7,102,Own
    C-003,Cove,Dale,64.9,G.655,15.2,103,RailFibre
    C-004,Dale,Alby,95.3,G.652.D,21.4,101,RailFibre
  means: {km: [72.4, 88.0, 64.9, 95.3]}
  matters: [Fibre Type, Measured Loss @1550nm (dB), SRLG]
  describes: [Cable ID, Owner]
- name: links-route-miles
  table: links
  text: |
    Segment,A Loc,Z Loc,Fiber Miles,Shared Conduit,Provider,IRU Contract #
    S1,Alby,Brun,50,Main St bridge,Prairie Fiber,IRU-2201
    S2,Brun,Cove,37.5,,Prairie Fiber,IRU-2202
    S3,Cove,Dale,62,,Gridlight,IRU-1930
    S4,Dale,Alby,45,Main St bridge,Gridlight,IRU-1931
  means: {km: [80.467, 60.35, 99.779, 72.42]}
  matters: [Shared Conduit]
  describes: [Segment, Provider, "IRU Contract #"]
- name: links-otdr-second-header
  table: links
  text: |
    From Site,To Site,Optical Length,Attenuation,Connector Loss,Test Date,Technician
    ,,m,dB/km,dB,,
    Alby,Brun,71250,0.21,1.0,14/03/2025,MK
    Brun,Cove,83910,0.22,0.8,15/03/2025,MK
    Cove,Dale,59480,0.24,1.2,18/03/2025,TB
    Dale,Alby,90120,0.20,1.0,19/03/2025,TB
  means: {km: [71.25, 83.91, 59.48, 90.12]}
  matters: [Attenuation, Connector Loss]
  describes: [Test Date, Technician]
- name: links-german
  table: links
  text: |
    Standort A;Standort B;Länge [km];Dämpfung [dB];Fasertyp;Eigentümer
    Alby;Brun;68,5;15,2;G.652;Eigen
    Brun;Cove;91,2;20,4;G.652;Netzwerk Nord
    Cove;Dale;77,0;17,9;G.655;Eigen
    Dale;Alby;54,8;12,6;G.652;Eigen
  means: {km: [68.5, 91.2, 77.0, 54.8]}
  matters: ["Dämpfung [dB]", Fasertyp]
  describes: [Eigentümer]
- name: links-french
  table: links
  text: |
    Tronçon;Site origine;Site extrémité;Longueur (km);Affaiblissement (dB/km);Groupe de risque;Observations
    T1;Alby;Brun;82,3;0,22;Pont Nord;Autoroute
    T2;Brun;Cove;47,6;0,25;;Voie ferrée
    T3;Cove;Dale;101,4;0,21;;
    T4;Dale;Alby;66,0;0,23;Pont Nord;Canal
  means: {km: [82.3, 47.6, 101.4, 66.0]}
  matters: [Affaiblissement (dB/km), Groupe de risque]
  describes: [Tronçon, Observations]
- name: links-status-units-in-cells
  table: links
  text: |
    Node 1,Node 2,Distance,Span Loss,Status,Spare Pairs,Comment
    Alby,Brun,80 km,18 dB,In service,2,
    Brun,Cove,65.5 km,15.5 dB,In service,1,repaired last winter
    Cove,Dale,110 km,24 dB,Planned,0,wayleave pending
    Dale,Alby,42 km,10 dB,In service,4,
  means: {km: [80, 65.5, 110, 42]}  # row 3 is not built yet
  matters: [Span Loss, Status, Spare Pairs]
  describes: [Comment]
- name: links-title-row-lease
  table: links
  text: |
    Dark fibre offer rev C (distances in km),,,,,
    PoP A,PoP B,Fibre Distance,No. of ILA Sites,Annual Lease (EUR),Quote Ref
    Alby,Brun,240,2,"€96,000",Q-771
    Brun,Cove,155,1,"€62,000",Q-772
    Cove,Dale,310,3,"€124,000",Q-773
    Dale,Alby,78,0,"€31,200",Q-774
  means: {km: [240, 155, 310, 78]}
  matters: [No. of ILA Sites, Annual Lease (EUR)]
  describes: [Quote Ref]
- name: links-crow-flies-and-fibre
  table: links
  text: |
    link_id,site_a,site_b,straight_line_km,fibre_km,eol_margin_db,risk_groups,region
    L1,Alby,Brun,52,70,2,duct-4,North
    L2,Brun,Cove,61,85,2,duct-9;tunnel-1,East
    L3,Cove,Dale,44,58,3,tunnel-1,South
    L4,Dale,Alby,70,97,2,,West
  means: {km: [70, 85, 58, 97]}
  matters: [eol_margin_db, risk_groups]
  describes: [link_id, straight_line_km, region]

- name: modes-vendor-datasheet
  table: modes
  text: |
    Mode,Line Rate (Gb/s),Modulation,Baud Rate (GBd),Channel Spacing (GHz),Required OSNR (dB/0.1nm),List Price (USD)
    200G-QPSK,200,DP-QPSK,63.1,75,14.5,"$11,000"
    300G-8QAM,300,DP-8QAM,63.1,75,19.0,"$12,500"
    400G-16QAM,400,DP-16QAM,63.1,75,22.5,"$14,000"
  means: {gbps: [200, 300, 400], cost: [11000, 12500, 14000], baud_gbd: [63.1, 63.1, 63.1], width_ghz: [75, 75, 75]}
  matters: [Baud Rate (GBd), Channel Spacing (GHz), Required OSNR (dB/0.1nm), List Price (USD)]
  describes: [Modulation]
- name: modes-pluggables-cd-limit
  table: modes
  text: |
    Application,Part Number,Form Factor,Data Rate,Symbol Rate,Slot Width,Rx OSNR Tolerance,CD Tolerance (ps/nm),Unit Cost
    400ZR,QD-4Z-01,QSFP-DD,400G,59.84 GBd,75 GHz,26 dB,2400,"EUR 3,200"
    400ZR+,QD-4P-02,QSFP-DD,400G,60.14 GBd,75 GHz,24 dB,20000,"EUR 4,800"
    100ZR+,QD-4P-02,QSFP-DD,100G,30.07 GBd,50 GHz,12.5 dB,100000,"EUR 4,800"
  means: {gbps: [400, 400, 100], cost: [3200, 4800, 4800], baud_gbd: [59.84, 60.14, 30.07], width_ghz: [75, 75, 50]}
  matters: [Symbol Rate, Slot Width, Rx OSNR Tolerance, CD Tolerance (ps/nm), Unit Cost]
  describes: [Part Number, Form Factor]
- name: modes-second-header-snr
  table: modes
  text: |
    Profile,Net Rate,Symbol Rate,Passband,Required SNR,Min Freq,Max Freq,Price
    ,Tb/s,GBaud,GHz,dB,THz,THz,kEUR
    P600,0.6,95,112.5,12.8,191.3,196.1,21.5
    P800,0.8,95,112.5,16.4,191.3,196.1,24
    P1200,1.2,138,150,17.2,191.35,196.05,38
  means: {gbps: [600, 800, 1200], cost: [21500, 24000, 38000], baud_gbd: [95, 95, 138], width_ghz: [112.5, 112.5, 150]}
  matters: [Symbol Rate, Passband, Required SNR, Min Freq, Max Freq, Price]
  describes: []
- name: modes-german
  table: modes
  text: |
    Betriebsart;Datenrate (Gbit/s);Symbolrate (GBd);Kanalbreite (GHz);Erforderlicher OSNR (dB);Stückpreis (€);Hersteller
    100G QPSK;100;31,5;37,5;11,5;4.500,00;Lumetra
    200G QPSK;200;63,1;87,5;14,8;8.900,00;Lumetra
    400G 16QAM;400;69,4;87,5;22,3;12.750,00;Lumetra
  means: {gbps: [100, 200, 400], cost: [4500, 8900, 12750], baud_gbd: [31.5, 63.1, 69.4], width_ghz: [37.5, 87.5, 87.5]}
  matters: [Symbolrate (GBd), Kanalbreite (GHz), Erforderlicher OSNR (dB), Stückpreis (€)]
  describes: [Hersteller]
- name: modes-slots-relative-cost
  table: modes
  text: |
    name,bitrate_gbps,baud_gbd,slots (12.5 GHz),rosnr_db,relative cost,fec,reference
    QPSK-100,100,32,4,12,1.0,SD-FEC 20%,lab 2024
    16QAM-200,200,32,4,19.5,1.2,SD-FEC 20%,lab 2024
    16QAM-400,400,64,6,23,1.8,oFEC,datasheet
  means: {gbps: [100, 200, 400], cost: [1.0, 1.2, 1.8], baud_gbd: [32, 32, 64], width_ghz: [50, 50, 75]}
  matters: [baud_gbd, slots (12.5 GHz), rosnr_db, relative cost]
  describes: [fec, reference]
- name: modes-bol-eol-lifecycle
  table: modes
  text: |
    Operational Mode,Vendor,Capacity (G),Gbaud,Min Spacing (GHz),ROSNR BOL (dB),ROSNR EOL (dB),Tuning Range (THz),Lifecycle
    OM-100,Orvane,100,34.7,50,10.8,11.8,191.35-196.10,End of Sale
    OM-400,Orvane,400,69,87.5,20.9,22.0,191.30-196.10,GA
    OM-600,Orvane,600,91.6,100,23.8,25.0,191.30-196.10,GA
  means: {gbps: [100, 400, 600], baud_gbd: [34.7, 69, 91.6], width_ghz: [50, 87.5, 100]}
  matters: [Gbaud, Min Spacing (GHz), ROSNR BOL (dB), ROSNR EOL (dB), Tuning Range (THz), Lifecycle]
  describes: [Vendor]
- name: modes-french
  table: modes
  text: |
    Mode;Débit (Gb/s);Rapidité de modulation (Gbauds);Largeur de canal (GHz);OSNR requis (dB);Dispersion max (ns/nm);Prix unitaire HT;Fournisseur
    200G LH;200;63,1;75;15,0;50;9 500 €;Optalys
    400G Métro;400;63,1;75;23,5;12,5;13 200 €;Optalys
  means: {gbps: [200, 400], cost: [9500, 13200], baud_gbd: [63.1, 63.1], width_ghz: [75, 75]}
  matters: [Rapidité de modulation (Gbauds), Largeur de canal (GHz), OSNR requis (dB), Dispersion max (ns/nm), Prix unitaire HT]
  describes: [Fournisseur]
- name: modes-quote-currency-column
  table: modes
  text: |
    Transponder options - budgetary quote,,,,,,,,
    Mode Name,SKU,Payload (Gbps),Baud (GBd),Spectral Width (GHz),Min OSNR (dB),Max Reach (km),Net Price per End,Currency
    400G-LH,TX9-400,400,86,100,18.5,2500,15800,GBP
    600G-RG,TX9-600,600,86,100,23.5,900,17900,GBP
    800G-MT,TX9-800,800,94,112.5,27.5,250,20400,GBP
  means: {gbps: [400, 600, 800], cost: [15800, 17900, 20400], baud_gbd: [86, 86, 94], width_ghz: [100, 100, 112.5]}
  matters: [Baud (GBd), Spectral Width (GHz), Min OSNR (dB), Max Reach (km), Net Price per End]
  describes: [SKU, Currency]

- name: lit-nms-export
  table: lit
  text: |
    OCh Name,Route,Centre Frequency (THz),Mode,In-Service Date,Customer
    OCH-0001,Alby-Brun,193.1,200G 63.1GBd,2023-04-17,Internal IP
    OCH-0002,Alby-Brun-Cove,193.2,200G 63.1GBd,2023-11-02,Norhaven Bank
    OCH-0003,Cove-Dale,192.45625,200G 63.1GBd,2024-06-30,Pixelmoor
  means: {thz: [193.1, 193.2, 192.45625]}
  matters: [Mode]
  describes: [OCh Name, In-Service Date, Customer]
- name: lit-ghz-via-cease
  table: lit
  text: |
    Wave ID,A-End,Z-End,Via,Freq (GHz),Line Mode,Planned Cease Date,Work Order
    W101,Alby,Cove,Brun,192500,200G 63.1GBd,,WO-8812
    W102,Alby,Cove,Dale,192600,200G 63.1GBd,31/03/2027,WO-8813
    W103,Brun,Cove,,194012.5,200G 63.1GBd,,WO-9020
  means: {thz: [192.5, 192.6, 194.0125]}
  matters: [Via, Line Mode, Planned Cease Date]
  describes: [Wave ID, Work Order]
- name: lit-german
  table: lit
  text: |
    Kanal-ID;Leitweg;Mittenfrequenz [THz];Betriebsart;Inbetriebnahme;Bemerkung
    K-01;Alby > Dale;192,1;200G 63.1GBd;01.02.2022;IP-Kern
    K-02;Brun > Cove > Dale;193,7125;200G 63.1GBd;15.08.2024;Großkunde
  means: {thz: [192.1, 193.7125]}
  matters: [Betriebsart]
  describes: [Kanal-ID, Inbetriebnahme, Bemerkung]
- name: lit-channel-plan-state
  table: lit
  text: |
    Path,ITU Ch,Frequency,Wavelength (nm),Transponder Mode,State,Shelf/Slot/Port
    Alby / Brun,C30,193.000 THz,1553.33,200G 63.1GBd,In Service,1/3/L1
    Brun / Cove / Dale,C35,193.500 THz,1549.32,200G 63.1GBd,Reserved,1/5/L1
    Dale / Alby,C42,194.200 THz,1543.73,200G 63.1GBd,Decommissioned,2/1/L2
  means: {thz: [193.0, 193.5, 194.2]}  # row 3 is decommissioned, so its spectrum is free
  matters: [Transponder Mode, State]
  describes: [ITU Ch, Wavelength (nm), Shelf/Slot/Port]
