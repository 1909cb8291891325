% RARENET Stochastic Petri nets and their rare events.
%
%   rarenet.Net          build or load a net, and estimate its measures
%   rarenet.Job          an estimate that runs in the background
%   rarenet.mergeShards  join the shards of one estimate
%   rarenet.options      list the options of an estimate
%   rarenet.plotCurve    plot a result's curve with its band
%
%   Run rarenet_build once before the first use.
