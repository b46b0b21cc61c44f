<!--
  A behaviour tree for Nav2's bt_navigator that drives with imsg_ros, started in the namespace imsg.
  Nav2 finds a route once a second. When either fails, it waits for people to move on and retries.
-->
<root BTCPP_format="4" main_tree_to_execute="ThroughTheCrowd">
  <BehaviorTree ID="ThroughTheCrowd">
    <RecoveryNode number_of_retries="5">
      <PipelineSequence>
        <RateController hz="1.0">
          <ComputePathToPose goal="{goal}" path="{path}" planner_id="GridBased"/>
        </RateController>
        <FollowPath path="{path}" server_name="/imsg/follow_path"/>
      </PipelineSequence>
      <Sequence>
        <ClearEntireCostmap service_name="global_costmap/clear_entirely_global_costmap"/>
        <Wait wait_duration="3"/>
      </Sequence>
    </RecoveryNode>
  </BehaviorTree>
</root>
